"""What a number feeds, as text and as JSON, with the exhibits that print any of it."""

import json
from collections import Counter

import numpy as np

from ...dsl.audit.impact import Impact
from ...dsl.diagnostics import counted, listing
from ...dsl.evaluation.addresses import Address
from ...dsl.evaluation.run import Run
from ...dsl.evaluation.spelling import show
from ...dsl.trace.labels import keys, naming, texts
from ..book.layout import build_book
from ..summary import columns


def _masks(run: Run, impact: Impact) -> dict[str, np.ndarray]:
    """The cells that it feeds and its own, by figure, in the shape of each."""
    own = np.zeros(len(impact.source.values), bool)
    own[impact.cells] = True
    masks = {**impact.fed, impact.source: own | impact.fed.get(impact.source, False)}
    return {step.figure.name: mask.reshape(run.array(step.figure.name).shape) for step, mask in masks.items()}


def exhibits_fed(run: Run, impact: Impact) -> list[tuple[str, str, int]]:
    """Label, title, and how many printed numbers. With none, it bears on which rows there are, or their order."""
    masks, counts, titles = _masks(run, impact), Counter[str](), dict[str, str]()
    if not any(name in masks for exhibit in run.program.exhibits for name in exhibit.reads):
        return []
    for page in build_book(run).pages:
        titles.setdefault(page.label, page.title)
        counts[page.label] += sum(bool(masks[c.figure][c.positions]) for c in page.cells() if c.figure in masks)
    arranged = {each.label for each in run.program.exhibits if masks.keys() & set(each.reads) - set(each.shows)}
    return [(label, title, counts[label]) for label, title in titles.items() if counts[label] or label in arranged]


def impact_lines(run: Run, impact: Impact, asked: str) -> list[str]:
    source, named, exhibits = impact.source, impact.named, exhibits_fed(run, impact)
    what = (
        f"= {texts(source, impact.cells)[0]}" if len(impact.cells) == 1 else f"({counted(len(impact.cells), 'cell')})"
    )
    cells = sum(int(mask.sum()) for mask in named.values())
    feeds = f"{counted(cells, 'cell')} of {counted(len(named), 'figure')}" if named else "no figure"
    lines = [f"{asked} {what} feeds {feeds} and {counted(len(exhibits), 'exhibit')}."]
    masks, members = _masks(run, impact), run.data.members
    headlines = [
        (cell.text(members), show(value, cell.figure.type, members, cell.figure.show))
        for address in run.headlines()
        for positions, value in run.cells(address)
        if (cell := Address(address.figure, positions)).figure.name in masks and masks[cell.figure.name][cell.index]
    ]
    lines += ["", "Headline figures:", *columns(headlines, "  ")] if headlines else []
    counts = columns([(step.name, f"{mask.sum():,} of {len(step.present):,}") for step, mask in named.items()], "  ")
    rows = [f"{row}  {naming(step).label}" for row, step in zip(counts, named, strict=True)]
    lines += ["", "Figures and their cells, the nearest first:", *rows] if rows else []
    counts = columns([(label, counted(n, "number") if n else "its rows") for label, _, n in exhibits], "  ")
    rows = [f"{row}  {title}" for row, (_, title, _) in zip(counts, exhibits, strict=True)]
    lines += ["", "Exhibits:", *rows] if rows else []
    if impact.idle:
        names = listing([step.name for step in impact.idle], most=8)
        lines += ["", f"With this data it does not reach {names}, which other cells or branches would."]
    return lines


def impact_json(run: Run, impact: Impact) -> str:
    members = run.data.members
    figures = [
        {"figure": step.name, "keys": keys(step.batch(np.flatnonzero(mask)), step.figure.key, members, ";")}
        for step, mask in impact.named.items()
    ]
    exhibits = [{"label": label, "title": title, "numbers": count} for label, title, count in exhibits_fed(run, impact)]
    return json.dumps({"figures": figures, "exhibits": exhibits}, indent=1)
