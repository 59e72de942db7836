"""A warning as a filing copy prints it: with labels where the terminal has names, cells and files."""

import re

from ...dsl.model.program import flat, in_words
from .cells import Reader, lowered

_NAME = re.compile(r"[^\W\d]\w*(?:\.[^\W\d]\w*)*")
_KEY = re.compile(r"\[([^\W\d][\w.]*=[^\]]*)\]")


def in_plain_words(reader: Reader, message: str) -> str:
    program = reader.run.program
    for table in reader.run.data.provenance.values():
        for name in filter(None, (table.file, table.file.rpartition("/")[2])):
            message = re.sub(rf"`?{re.escape(name)}`?", "a data table", message)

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
