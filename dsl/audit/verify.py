"""Whether an output folder still matches its review: the manifest against the files and a fresh run."""

import csv
import io
import json
import math
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

from attrs import frozen

from ..diagnostics import Place, error
from ..evaluation.addresses import Address
from ..evaluation.run import Run
from ..evaluation.spelling import spell, spell_key
from ..folders import BUNDLED, bundled_reviews, rule_files
from ..paths import inside, is_litter
from ..review import load_review
from .hashes import digest, digests_by_line_end
from .manifest import FORMAT, MANIFEST, compared_paths, data_paths, inputs_of, results_of, seal_of

_TABLES = ("rules", "library", "data", "figures", "headlines", "outputs")
_LATER_TABLES = ("templates", "mixed_line_ends")
_FIELDS = {"version": str, "review": str, "bundled": bool, "data_folder": str | None, "overrides": list}
_SEALED = ("seal", "copy", "warnings", "templates")
"""Fields that a manifest has only if it was written with a seal. Release 1.0.0 wrote none of them."""
Example = tuple[int, str, str, str]
"""How many cells of a figure moved, and the key, old value and new value of the first."""


@frozen
class Verdict:
    folder: Path
    review: str
    then: Mapping[str, Any]
    now: Mapping[str, Any]
    """The manifest as it was written, and as it would be now, with the outputs as they are on disk."""
    examples: Mapping[str, Example]
    """For each figure that moved, if the folder has its cells."""
    line_ends: list[str]
    """The data files and outputs that differ in their line ends alone. `now` has their old hashes."""
    others: list[str]
    """Files in the folder that no run writes, such as a covering letter."""

    def moved(self, table: str) -> dict[str, str]:
        """`changed`, `new` or `gone` for each name in one of the manifest's tables that is not as it was."""
        old, new = self.then.get(table, self.now[table]), self.now[table]
        return {
            name: "gone" if name not in new else "changed" if name in old else "new"
            for name in sorted({*old, *new})
            if old.get(name) != new.get(name)
        }

    @property
    def sealed(self) -> bool:
        return any(each in self.then for each in _SEALED)

    @property
    def upgraded(self) -> bool:
        """Whether the folder was written by another release of Ratewright, or with another library."""
        library = "changed" in self.moved("library").values()
        return self.then["version"] != self.now["version"] or not self.sealed or library

    @property
    def by_upgrade(self) -> tuple[str, ...]:
        """The tables of the files that come with Ratewright, and so change with it."""
        if not self.upgraded:
            return ()
        bundled = self.then["bundled"] and self.now["bundled"]
        return ("library", "rules", "templates") if bundled else ("library",)

    @property
    def changed_inputs(self) -> list[str]:
        """The tables of input files that have changed, other than by an upgrade."""
        return [t for t in ("rules", "library", "templates", "data") if t not in self.by_upgrade and self.moved(t)]

    @property
    def figures(self) -> dict[str, str]:
        """The figures that moved. One that an upgrade has added is not among them."""
        added_by_upgrade = self.upgraded and "rules" not in self.changed_inputs
        return {name: how for name, how in self.moved("figures").items() if how != "new" or not added_by_upgrade}

    @property
    def headlines(self) -> dict[str, tuple[str, str]]:
        """The old and new value of each headline cell that differs by more than its last digit."""
        old, new = self.then["headlines"], self.now["headlines"]
        pairs = {cell: (old.get(cell, "absent"), new.get(cell, "absent")) for cell in self.moved("headlines")}
        if "rules" in self.by_upgrade and self.moved("rules"):
            pairs = {cell: pair for cell, pair in pairs.items() if cell in old and cell in new}
        return {cell: pair for cell, pair in pairs.items() if not _same(*pair, within=2e-9)}

    @property
    def edited(self) -> bool:
        """Whether the manifest breaks its seal, or says what the same rules and figures cannot have given."""
        if self.sealed and self.then.get("seal") != seal_of(self.then):
            return True
        if self.moved("rules") or self.moved("data") or self.figures:
            return bool(self.headlines) and not self.moved("rules") and not self.figures
        warnings = not self.upgraded and not self.moved("library") and self._warned(self.then) != self._warned(self.now)
        # A review without a title goes by its folder's name, which may have changed.
        title = self.then["review"] == self.now["review"] and self.then.get("title") != self.now["title"]
        return bool(self.headlines) or title or warnings

    @staticmethod
    def _warned(manifest: Mapping[str, Any]) -> list[int]:
        """Only counts compare, since a warning may name a folder that has been moved."""
        return [len(manifest.get("warnings", {}).get(each, ())) for each in ("open", "accepted")]

    @property
    def holds(self) -> bool:
        """Another release of the product that gives the same figures is no reason to fail."""
        return not (self.changed_inputs or self.figures or self.headlines or self.moved("outputs") or self.edited)


def verify_folder(
    folder: Path, review: str | None = None, data: Path | None = None, outputs: Collection[str] = ()
) -> Verdict:
    """Run the folder's review again, and compare. `outputs` are the names of all the files that a run can write."""
    then = read_manifest(folder)
    loaded = load_review(review or _find_review(folder, then))
    if data is None and then["data_folder"] is not None:
        places = (each for each in _near(then["data_folder"], folder, loaded.folder) if each.is_dir())
        if (data := next(places, None)) is None:
            message = f"This run read its tables from a folder named `{then['data_folder']}`, which was not found."
            raise error(message, hint="Say where it is with --data.")
    run = loaded.run(data, {each["cell"]: each["value"] for each in then["overrides"]})
    now, tables = {**inputs_of(loaded, run, data), **results_of(run)}, data_paths(loaded, run, data)
    for name in compared_paths(loaded, run, data).keys() - then["data"].keys() if "seal" not in then else ():
        # Release 1.0.0 did not read these.
        del now["data"][name]
    if now["data_folder"]:
        # A data folder that was moved or renamed still holds the same tables.
        own, first = f"{now['data_folder']}/", f"{then['data_folder'] or 'data'}/"
        names = {name: first + name.removeprefix(own) if name.startswith(own) else name for name in now["data"]}
        now["data"] = {names[name]: each for name, each in now["data"].items()}
        tables = {names[name]: each for name, each in tables.items()}
    listed = {name: inside(folder, name) for name in then["outputs"]}
    found = [each for each in sorted(folder.iterdir()) if each.name not in (*listed, MANIFEST)]
    known = {each.casefold() for each in outputs}
    paths = listed | {each.name: each for each in found if each.name.casefold() in known}
    contents = {name: path.read_bytes() for name, path in paths.items() if path.is_file()}
    now["outputs"] = {name: digest(content) for name, content in contents.items()}
    line_ends = [*_overlook_line_ends(then, now, "data", tables), *_overlook_line_ends(then, now, "outputs", paths)]
    sound = {name: each for name, each in contents.items() if now["outputs"][name] == then["outputs"].get(name)}
    moved = {name for name, each in now["figures"].items() if then["figures"].get(name, each) != each}
    examples = dict(_examples(run, moved, sound))
    # A hash can differ for the last bit of one cell. Where the cells themselves are at hand, they decide.
    now["figures"] |= {name: then["figures"][name] for name, each in examples.items() if each is None}
    others = [each.name for each in found if each.name not in paths and not is_litter(each.name)]
    name = loaded.folder.name if now["bundled"] else str(loaded.folder)
    return Verdict(folder, name, then, now, {n: each for n, each in examples.items() if each}, line_ends, others)


def _overlook_line_ends(
    then: Mapping[str, Any], now: dict[str, Any], table: str, paths: Mapping[str, Path]
) -> Iterator[str]:
    """Name the files of a table that differ in their line ends alone, and give them their old hashes in `now`."""
    for name, old in then[table].items():
        differs = name in paths and now[table].get(name, old) != old
        if differs and {old, then.get("mixed_line_ends", {}).get(name)} & digests_by_line_end(paths[name]):
            now[table][name] = old
            yield name


def read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST
    if not path.is_file():
        raise error(f"There is no {MANIFEST} in `{folder}`.", hint="Name a folder that `ratewright run` wrote.")
    try:
        found: dict[str, Any] = json.loads(path.read_bytes())
        if found["format"] > FORMAT:
            raise error("This manifest is from a later release.", Place(str(path)), "Install that release.")
        texts = [text for table in _TABLES for text in found[table].values()]
        texts += [text for table in _LATER_TABLES for text in found.get(table, {}).values()]
        texts += [each["message"] for kind in found.get("warnings", {}).values() for each in kind]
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


def _examples(run: Run, moved: set[str], files: Mapping[str, bytes]) -> Iterator[tuple[str, Example | None]]:
    """For each of these figures that the files list, what moved in it; None if nothing did."""
    old: dict[str, dict[str, str]] = {}
    for name, key, value in _written_cells(files) if moved else ():
        if name in moved:
            old.setdefault(name, {})[key] = value
    for name, before in old.items():
        figure, members = run.program.named[name], run.data.members
        after = {spell_key(at, members): spell(v, figure.type, members) for at, v in run.cells(Address(figure, {}))}
        pairs = ((key, before.get(key, "absent"), after.get(key, "absent")) for key in {**before, **after})
        exact = figure.type.kind != "number"
        changed = [each for each in pairs if (each[1] != each[2] if exact else not _same(each[1], each[2]))]
        yield name, (len(changed), *changed[0]) if changed else None


def _written_cells(files: Mapping[str, bytes]) -> Iterator[tuple[str, str, str]]:
    if "figures.csv" in files:
        rows = csv.reader(io.StringIO(files["figures.csv"].decode(errors="replace"), newline=""))
        yield from ((row[0], row[1], row[2].removeprefix("'")) for row in rows if len(row) == 3)
    elif "figures.json" in files:
        for row in json.loads(files["figures.json"]):
            value = row["value"]
            yield row["figure"], row["key"], ("yes" if value else "no") if isinstance(value, bool) else str(value)


def _same(old: str, new: str, within: float = 1e-12) -> bool:
    try:
        return old == new or math.isclose(float(old), float(new), rel_tol=within, abs_tol=1e-14)
    except ValueError:
        return False
