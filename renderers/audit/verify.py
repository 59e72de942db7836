"""What `verify` found, as text."""

import re
from collections.abc import Iterator

from ...dsl.audit.verify import Verdict
from ...dsl.diagnostics import counted, listing

_INPUTS = {"rules": "rule file", "library": "library file", "templates": "template", "data": "data file"}
_OUTPUT_WORDS = {"changed": "edited since the run", "gone": "missing", "new": "not written by this run"}
_EDITED = "manifest.json: edited since the run, so what it says of that run cannot be relied on"


def verdict_lines(verdict: Verdict) -> list[str]:
    lines = [f"{verdict.folder} {'matches' if verdict.holds else 'no longer matches'} the review {verdict.review}."]
    lines += _remarks(verdict)
    sections = {
        f"{_INPUTS[table].capitalize()}s": [f"{name}: {how}" for name, how in verdict.moved(table).items()]
        for table in verdict.changed_inputs
    }
    outputs = [f"{name}: {_OUTPUT_WORDS[how]}" for name, how in verdict.moved("outputs").items()]
    sections["Outputs"] = [_EDITED] * verdict.edited + outputs
    sections["Headline figures"] = [f"{cell}: {old} -> {new}" for cell, (old, new) in verdict.headlines.items()]
    figures = verdict.figures
    sections[f"{counted(len(figures), 'figure')} moved"] = [_figure(verdict, *each) for each in figures.items()]
    for title, found in sections.items():
        lines += ["", f"{title}:", *(f"  {each}" for each in found)] if found else []
    if verdict.holds or figures or verdict.edited:
        return lines
    return [*lines, "", "The review still gives the same figures."]


def _remarks(verdict: Verdict) -> Iterator[str]:
    """What the reader should know that is no mismatch."""
    then = verdict.then
    if verdict.holds:
        nouns = {**_INPUTS, "figures": "figure", "outputs": "output"}
        yield f"Checked {listing([counted(len(then[t]), noun) for t, noun in nouns.items() if then.get(t)])}."
    if then.get("copy") == "filing" and not verdict.edited:
        yield "It is a filing copy."
    yield from (f"It is a what-if: {each['cell']}={each['value']}" for each in then["overrides"])
    if then["data_folder"]:
        yield f"It was made from the data folder {then['data_folder']}."
    if verdict.line_ends:
        yield f"Only the line ends differ in {listing(verdict.line_ends, most=6)}, as they may after a git checkout."
    if verdict.others:
        yield f"The folder also holds {listing(verdict.others, most=20)}, which the run did not write."
    if verdict.upgraded:
        yield from ("", *_upgrade(verdict))


def _upgrade(verdict: Verdict) -> Iterator[str]:
    then, now = verdict.then, verdict.now
    if then["version"] != now["version"]:
        yield f"It was made by Ratewright {then['version']}, and this is {now['version']}."
    if files := [name for table in verdict.by_upgrade for name in verdict.moved(table)]:
        yield f"Of the files that come with Ratewright, {listing(files, most=4)} changed since."
    if "templates" not in then and now["templates"]:
        yield "Its manifest does not list templates, so the review's own were not checked."
    if verdict.figures:
        cause = "Since the review has changed too, that may be why." if verdict.changed_inputs else ""
        cause = cause or ("" if verdict.edited else "The rules and data are as they were, so the upgrade is why.")
        own = "rules" in verdict.by_upgrade and verdict.moved("rules") and not verdict.changed_inputs
        yield f"{counted(len(verdict.figures), 'figure')} moved. {'' if own else cause}".rstrip()
    elif not verdict.edited:
        yield "No figure moved: each has the value that it had."
    if added := [name for name in verdict.moved("figures") if name not in verdict.figures]:
        yield f"This release adds {counted(len(added), 'figure')}: {listing(added, most=4)}."


def _short(value: str) -> str:
    """A number without its binary noise. Any other value stays as it is."""
    return f"{float(value):.13g}" if re.fullmatch(r"-?\d+\.\d{10,}", value) else value


def _figure(verdict: Verdict, name: str, how: str) -> str:
    if name not in verdict.examples:
        return name if how == "changed" else f"{name}: {how}"
    count, key, old, new = verdict.examples[name]
    cell = f"{name}[{key.replace(';', ',')}]" if key else name
    return f"{cell}: {_short(old)} -> {_short(new)}" + (
        f", and {counted(count - 1, 'other cell')}" if count > 1 else ""
    )
