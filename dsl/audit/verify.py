"""Whether an output folder still matches its review: the manifest against the files and a fresh run."""

import csv
import io
import json
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from attrs import frozen

from ..diagnostics import Place, error
from ..evaluation.addresses import Address
from ..evaluation.run import Run
from ..evaluation.spelling import spell, spell_key
from ..folders import BUNDLED, bundled_reviews, rule_files
from ..paths import inside
from ..review import load_review
from .manifest import FORMAT, MANIFEST, digest, inputs_of, results_of

_TABLES = ("rules", "library", "data", "figures", "headlines", "outputs")
_FIELDS = {"version": str, "review": str, "bundled": bool, "data_folder": str | None, "overrides": list}


@frozen
class Verdict:
    folder: Path
    review: str
    then: Mapping[str, Any]
    now: Mapping[str, Any]
    """The manifest as it was written, and as it would be now, with the outputs as they are on disk."""
    examples: Mapping[str, tuple[int, str, str, str]]
    """For a figure that moved, if the folder has its cells: how many moved, and one's key, old and new value."""

    def moved(self, table: str) -> dict[str, str]:
        """`changed`, `new` or `gone` for each name in one of the manifest's tables that is not as it was."""
        old, new = self.then[table], self.now[table]
        return {
            name: "gone" if name not in new else "changed" if name in old else "new"
            for name in sorted({*old, *new})
            if old.get(name) != new.get(name)
        }

    @property
    def holds(self) -> bool:
        """Another release of the product that gives the same figures is no reason to fail."""
        return not any(self.moved(each) for each in _TABLES if each != "headlines")


def verify_folder(folder: Path, review: str | None = None, data: Path | None = None) -> Verdict:
    then = read_manifest(folder)
    loaded = load_review(review or _find_review(folder, then))
    if data is None and then["data_folder"] is not None:
        places = (each for each in _near(then["data_folder"], folder, loaded.folder) if each.is_dir())
        if (data := next(places, None)) is None:
            message = f"This run read its tables from a folder named `{then['data_folder']}`, which was not found."
            raise error(message, hint="Say where it is with --data.")
    run = loaded.run(data, {each["cell"]: each["value"] for each in then["overrides"]})
    paths = {name: inside(folder, name) for name in then["outputs"]}
    contents = {name: path.read_bytes() for name, path in paths.items() if path.is_file()}
    now = {**inputs_of(loaded, run, data), **results_of(run)}
    now["outputs"] = {name: digest(content) for name, content in contents.items()}
    if now["data_folder"]:
        # A data folder that was moved or renamed still holds the same tables.
        own, first = f"{now['data_folder']}/", f"{then['data_folder'] or 'data'}/"
        now["data"] = {first + n.removeprefix(own) if n.startswith(own) else n: d for n, d in now["data"].items()}
    sound = {name: content for name, content in contents.items() if now["outputs"][name] == then["outputs"][name]}
    moved = {name for name, each in now["figures"].items() if then["figures"].get(name, each) != each}
    name = loaded.folder.name if now["bundled"] else str(loaded.folder)
    return Verdict(folder, name, then, now, dict(_examples(run, moved, sound)))


def read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST
    if not path.is_file():
        raise error(f"There is no {MANIFEST} in `{folder}`.", hint="Name a folder that `ratewright run` wrote.")
    try:
        found: dict[str, Any] = json.loads(path.read_bytes())
        if found["format"] > FORMAT:
            raise error("This manifest is from a later release.", Place(str(path)), "Install that release.")
        texts = [text for table in _TABLES for text in found[table].values()]
        texts += [each[part] for each in found["overrides"] for part in ("cell", "value")]
        if all(isinstance(each, str) for each in texts) and all(isinstance(found[k], v) for k, v in _FIELDS.items()):
            return found
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        pass
    hint = "Restore it from your records, or run the review again."
    raise error("This manifest is damaged, or was not written by Ratewright.", Place(str(path)), hint)


def _near(name: str, *starts: Path) -> Iterator[Path]:
    """Where a folder of that name may be: in or around the output folder, or where the user stands."""
    for start in (*starts, Path()) if name == Path(name).name and name.strip(".") and "\0" not in name else ():
        for each in (start.resolve(), *start.resolve().parents[:3]):
            yield from ([each] if each.name == name else [])
            yield each / name


def _find_review(folder: Path, then: Mapping[str, Any]) -> Path:
    name: str = then["review"]
    if then["bundled"] and name in bundled_reviews():
        return BUNDLED / name
    for each in _near(name, folder):
        if each.is_dir() and rule_files(each):
            return each
    raise error(
        f"This folder was made from a review named `{name}`, which was not found.", hint="Name it with --review."
    )


def _examples(run: Run, moved: set[str], files: Mapping[str, bytes]) -> Iterator[tuple[str, tuple[int, str, str, str]]]:
    old: dict[str, dict[str, str]] = {}
    for name, key, value in _written_cells(files) if moved else ():
        if name in moved:
            old.setdefault(name, {})[key] = value
    for name, before in old.items():
        figure, members = run.program.named[name], run.data.members
        after = {spell_key(at, members): spell(v, figure.type, members) for at, v in run.cells(Address(figure, {}))}
        pairs = ((key, before.get(key, "absent"), after.get(key, "absent")) for key in {**before, **after})
        if changed := [each for each in pairs if not _same(each[1], each[2])]:
            yield name, (len(changed), *changed[0])


def _written_cells(files: Mapping[str, bytes]) -> Iterator[tuple[str, str, str]]:
    if "figures.csv" in files:
        rows = csv.reader(io.StringIO(files["figures.csv"].decode(errors="replace"), newline=""))
        yield from ((row[0], row[1], row[2].removeprefix("'")) for row in rows if len(row) == 3)
    elif "figures.json" in files:
        for row in json.loads(files["figures.json"]):
            value = row["value"]
            yield row["figure"], row["key"], ("yes" if value else "no") if isinstance(value, bool) else str(value)


def _same(old: str, new: str) -> bool:
    try:
        return old == new or math.isclose(float(old), float(new), rel_tol=1e-13)
    except ValueError:
        return False
