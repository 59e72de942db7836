"""`manifest.json`: what a run was made from, and what it wrote. It holds no time and no path of the machine."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..data.files.opening import ENDINGS
from ..data.files.parquet import file_digest
from ..diagnostics import Diagnostic, Source
from ..evaluation.addresses import Address
from ..evaluation.run import Run
from ..evaluation.spelling import spell
from ..folders import BUNDLED, data_folders
from ..model.program import Figure
from ..paths import find_file, is_litter, shown_from_outside
from ..review import LoadedReview
from ..version import VERSION
from .hashes import digest, mixed_digest, plain_digest

MANIFEST = "manifest.json"
FORMAT = 1
_BITS = 36


def inputs_of(loaded: LoadedReview, run: Run, data: Path | None = None) -> dict[str, Any]:
    """The part of a manifest that says what went in.

    A rule file is hashed as text with plain line ends, so that a checkout on Windows is the same review.
    """
    sources = [*run.program.sources, *_earlier_sources(loaded, run)]
    texts = {source: digest(source.text.encode()) for source in sources}
    return {
        "format": FORMAT,
        "version": VERSION,
        "review": loaded.folder.resolve().name,
        "bundled": loaded.folder.parent == BUNDLED,
        "title": run.program.title,
        "data_folder": None if data is None else data.resolve().name,
        "overrides": [{"cell": each.cell, "value": each.text} for each in run.overrides],
        "rules": dict(sorted((each.name, texts[each]) for each in sources if not each.library)),
        "library": dict(sorted((each.name, texts[each]) for each in sources if each.library)),
        "templates": {name: plain_digest(path.read_bytes()) for name, path in sorted(_templates(loaded).items())},
        "data": dict(sorted(_data_digests(loaded, run, data).items())),
    }


def _earlier_sources(loaded: LoadedReview, run: Run) -> list[Source]:
    """The rule files that only a review which this one is compared with reads."""
    known = {each.path and each.path.resolve() for each in run.program.sources}
    theirs = (each for _, before in loaded.earlier.values() for each in before.program.sources)
    return [each for each in theirs if each.path and each.path.resolve() not in known]


def _templates(loaded: LoadedReview) -> dict[str, Path]:
    """The review's own templates and pictures, and those that it inherits and does not replace."""
    found: dict[str, Path] = {}
    for folder in reversed(loaded.folders):
        for path in (folder / "templates").rglob("*"):
            name = path.relative_to(folder)
            if path.is_file() and path.resolve().is_relative_to(folder.resolve()):
                found |= {} if any(map(is_litter, name.parts)) else {name.as_posix(): path}
    return found


def data_paths(loaded: LoadedReview, run: Run, data: Path | None) -> dict[str, Path]:
    """Each data file of the run, and of the reviews that it is compared with, by its name in the manifest."""
    found = compared_paths(loaded, run, data) | _own_paths(loaded, run, data)
    for folder, (earlier, before) in loaded.earlier.items():
        for name, path in _own_paths(earlier, before, None).items():
            if path not in found.values():
                found.setdefault(shown_from_outside(name, folder), path)
    return found


def compared_paths(loaded: LoadedReview, run: Run, data: Path | None) -> dict[str, Path]:
    """The files that are read only for the earlier indications of inherited selections."""
    own = _own_paths(loaded, run, data).values()
    files = {name: path for each in loaded.inherited for name, path in each.files.items()}
    return {name: path for name, path in files.items() if path not in own and path.is_file()}


def _own_paths(loaded: LoadedReview, run: Run, data: Path | None) -> dict[str, Path]:
    """Every table's file, and any that only lists a dimension's members."""
    found = {each.file: each.path for each in run.data.provenance.values() if each.path}
    program = run.program
    read = {(program.origin(each.rows).review, each.file) for each in program.tables.values()}
    folders = {each.prefix: data_folders(each.folders, None) for each in program.others}
    for dimension in run.program.dimensions.values():
        if dimension.file and (dimension.review, dimension.file) not in read:
            among = folders.get(dimension.review) or data_folders(loaded.folders, data)
            path, name = find_file(dimension.file, among, dimension.span, ENDINGS)
            # Another review's first folder goes by the same name as this one's.
            own = dimension.review and path.is_relative_to(among[0].resolve())
            found[f"{among[0].resolve().parent.name}/{name}" if own else name] = path
    return found


def _data_digests(loaded: LoadedReview, run: Run, data: Path | None) -> dict[str, str]:
    found = {each.file: each.digest for each in run.data.provenance.values()}
    others = {name: path for name, path in data_paths(loaded, run, data).items() if name not in found}
    return found | {name: file_digest(path) for name, path in others.items()}


def results_of(run: Run) -> dict[str, Any]:
    """The part that lets `verify` name the figures that moved, whichever formats were written."""
    members, headlines = run.data.members, {}
    for address in run.headlines():
        for positions, value in run.cells(address):
            cell = Address(address.figure, positions).text(members)
            headlines[cell] = spell(value, address.figure.type, members, digits=10)
    listed = run.program.listed
    figures = {name: _fingerprint(run, each) for name, each in listed.items()}
    return {"headlines": headlines, "figures": figures, "warnings": _warnings(run)}


def _warnings(run: Run) -> dict[str, Any]:
    def said(warning: Diagnostic) -> dict[str, Any]:
        place = warning.place
        return {"message": warning.message, "file": place and place.file, "line": place and place.line}

    accepted = [{**said(warning), "reason": acceptance.reason} for warning, acceptance in run.accepted]
    return {"open": [said(each) for each in run.warnings], "accepted": accepted}


def _fingerprint(run: Run, figure: Figure) -> str:
    """A short hash of the cells that exist. It leaves out the last bits, in which machines may differ."""
    cells, members = run.array(figure.name), run.data.members
    present, words = ~np.isnan(cells), []
    for axis, dimension in enumerate(figure.dims):
        used = np.flatnonzero(present.any(tuple(each for each in range(cells.ndim) if each != axis)))
        words.append([members[dimension].codes[each] for each in used.tolist()])
        cells, present = cells.take(used, axis), present.take(used, axis)
    values = cells[present]
    if figure.type.kind in ("text", "member"):
        words.append([spell(each, figure.type, members) for each in values.tolist()])
        values = values[:0]
    fractions, exponents = np.frexp(values)
    rounded = np.ldexp(np.rint(np.ldexp(fractions, _BITS)), exponents - _BITS) + 0.0
    return digest(json.dumps(words).encode() + present.tobytes() + rounded.astype("<f8").tobytes())[:16]


def seal_of(document: Mapping[str, Any]) -> str:
    """The hash of all else that a manifest says, however it is laid out."""
    return digest(json.dumps({key: each for key, each in document.items() if key != "seal"}, sort_keys=True).encode())


def manifest(
    loaded: LoadedReview, run: Run, outputs: Mapping[str, bytes], data: Path | None = None, final: bool = False
) -> bytes:
    """`outputs` are the other files of the run, by their names in the output folder; `data` is `--data`."""
    written = {name: digest(content) for name, content in sorted(outputs.items()) if name != MANIFEST}
    document = {**inputs_of(loaded, run, data), "copy": "filing" if final else "working", **results_of(run)}
    files: dict[str, Path | bytes] = {**data_paths(loaded, run, data), **{name: outputs[name] for name in written}}
    mixed = {name: found for name, file in sorted(files.items()) if (found := mixed_digest(file))}
    document |= {"outputs": written, **({"mixed_line_ends": mixed} if mixed else {})}
    document["seal"] = seal_of(document)
    # A folder's name need not be valid Unicode. The escape that stands in for such a character is JSON's too.
    return (json.dumps(document, indent=2, ensure_ascii=False) + "\n").encode(errors="backslashreplace")
