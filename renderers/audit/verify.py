"""What `verify` found, as text."""

from ...dsl.audit.verify import Verdict
from ...dsl.diagnostics import counted

_INPUTS = {"rules": "Rule files", "library": "Library files", "data": "Data files"}
_OUTPUT_WORDS = {"changed": "edited since the run", "gone": "missing"}


def verdict_lines(verdict: Verdict) -> list[str]:
    then, now = verdict.then, verdict.now
    lines = [f"{verdict.folder} {'matches' if verdict.holds else 'no longer matches'} the review {verdict.review}."]
    if verdict.holds:
        nouns = {"rules": "rule file", "library": "library file", "data": "data file", "figures": "figure"}
        checked = ", ".join(counted(len(then[table]), noun) for table, noun in nouns.items())
        lines.append(f"Checked {checked} and {counted(len(then['outputs']), 'output')}.")
    lines += [f"It is a what-if: {each['cell']}={each['value']}" for each in then["overrides"]]
    lines += [f"It was made from the data folder {then['data_folder']}."] if then["data_folder"] else []
    if then["version"] != now["version"]:
        lines.append(f"It was made by Ratewright {then['version']}, and this is {now['version']}.")
    sections = {title: [f"{n}: {how}" for n, how in verdict.moved(table).items()] for table, title in _INPUTS.items()}
    sections["Outputs"] = [f"{name}: {_OUTPUT_WORDS[how]}" for name, how in verdict.moved("outputs").items()]
    sections["Headline figures"] = [
        f"{cell}: {then['headlines'].get(cell, 'absent')} -> {now['headlines'].get(cell, 'absent')}"
        for cell in verdict.moved("headlines")
    ]
    figures = verdict.moved("figures")
    sections[f"{counted(len(figures), 'figure')} moved"] = [_figure(verdict, *each) for each in figures.items()]
    for title, found in sections.items():
        lines += ["", f"{title}:", *(f"  {each}" for each in found)] if found else []
    return lines if verdict.holds or figures else [*lines, "", "The review still gives the same figures."]


def _figure(verdict: Verdict, name: str, how: str) -> str:
    if name not in verdict.examples:
        return name if how == "changed" else f"{name}: {how}"
    count, key, old, new = verdict.examples[name]
    cell = f"{name}[{key.replace(';', ',')}]" if key else name
    return f"{cell}: {old} -> {new}" + (f", and {counted(count - 1, 'other cell')}" if count > 1 else "")
