"""A warning as a filing copy prints it: with labels where the terminal has names, cells and files."""

import re
from collections.abc import Iterable

from ...dsl.model.program import flat, in_words
from .cells import Reader, lowered

_NAME = re.compile(r"[^\W\d]\w*(?:\.[^\W\d]\w*)*")
_KEY = re.compile(r"\[([^\W\d][\w.]*=[^\]]*)\]")


def without_files(text: str, names: Iterable[str]) -> str:
    """The longest goes first, since one file's name can end as another's does."""
    for name in sorted(names, key=len, reverse=True):
        text = re.sub(rf"`?(?<!\w){re.escape(name)}(?!\w)`?", "a data table", text)
    return text


def in_plain_words(reader: Reader, message: str) -> str:
    program = reader.run.program
    files = [each.file for each in reader.run.data.provenance.values() if each.file]
    message = without_files(message, {*files, *(each.rpartition("/")[2] for each in files)})

    def label(name: re.Match[str]) -> str:
        figure = program.named.get(flat(name[0]))
        return lowered(figure.title if figure else in_words(name[0]))

    def members(key: re.Match[str]) -> str:
        pairs = re.findall(r"([^\W\d][\w.]*)=(.*?)(?=[,;] ?[^\W\d][\w.]*=|$)", key[1])
        return ", ".join(_member(reader, dimension, code) for dimension, code in pairs)

    message = _KEY.sub(members, message)
    message = re.sub(r"`([^`]*)`", lambda code: f"“{_NAME.sub(label, code[1])}”", message)
    message = re.sub(r"\b[^\W\d]\w*_\w+", label, message)
    return message[:1].upper() + message[1:]


def _member(reader: Reader, short: str, code: str) -> str:
    for dimension, members in reader.members.items():
        if dimension.short == short and not members.records and (position := members.find(code)) is not None:
            return f"{lowered(dimension.label)} {reader.member_name(dimension, position)}"
    return f"{lowered(in_words(short))} {code}"
