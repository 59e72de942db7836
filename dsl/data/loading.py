"""Read all the data of a review.

    file or DataFrame -> grid of cells -> region -> typed columns -> checks -> members and arrays

A table or dimension that fails does not stop the others, so that independent problems are reported together.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from attrs import Factory, define, evolve

from ..diagnostics import Diagnostic, ReviewError, Span, error
from ..guard import guarded
from ..model.cells import Array
from ..model.dimensions import TEXT, Dimension, has_records
from ..model.program import Program, Table
from .arrays import arrays_of
from .checks.unread import unread_files
from .columns.numbers import UnclearDecimalMark
from .columns.rows import Rows, Texts, read_rows
from .dataset import Dataset, Members, Provenance
from .files.opening import Opener
from .members import Mention, listed_members, read_members, united_members
from .regions.headings import Wanted
from .regions.read_lines import reading_of
from .streaming.choosing import open_stream
from .streaming.opening import StreamedTable
from .streaming.streams import streamed_members
from .streaming.survey import mention_of
from .streaming.workers import Workers, current_workers


def load_data(
    program: Program, folders: Sequence[Path], frames: Mapping[str, object] = {}, workers: Workers | None = None
) -> Dataset:
    """The members of every dimension and the columns of every table.

    Each file is taken from the first of `folders` that has it. `frames` are pandas DataFrames or Series that stand in
    for files, by the name of the file, its stem, or the name of the table. `workers` are for streamed tables.
    """
    defining = {each: _defining_table(each, program) for each in program.dimensions.values() if each.file}
    tables = list(dict.fromkeys([*program.tables.values(), *defining.values()]))
    sources = Opener(folders, frames)
    sources.check_frames(tables)
    loader = _Loader(program, sources, tables, defining, workers or current_workers())
    with guarded(deep=False, pause_collector=True):
        loader.read_tables()
    for dimension in program.dimensions.values():
        loader.find_members(dimension)
    columns, origins = loader.make_arrays()
    if loader.errors:
        raise ReviewError(*loader.errors)
    loader.note_unread_files()
    members = {dimension: found for dimension, found in loader.members.items() if found is not None}
    streamed = {n: c for table, each in loader.streams.items() for n, c in {**each.columns, table.rows: None}.items()}
    origins |= {table.name: each.origin for table, each in loader.streams.items()}
    return Dataset(members, columns, origins, tuple(dict.fromkeys(loader.warnings)), streamed)


def _defining_table(dimension: Dimension, program: Program) -> Table:
    """The table that reads a dimension's file, made up if the rules have none."""
    for table in sorted(program.tables.values(), key=lambda table: len(table.key)):
        if table.file == dimension.file and dimension in table.key:
            return table
    return Table(dimension.file, dimension.file, (dimension,), (dimension.short,), (), dimension.span)


@define
class _Loader:
    program: Program
    sources: Opener
    tables: Sequence[Table]
    defining: Mapping[Dimension, Table]
    workers: Workers
    rows: dict[Table, Rows] = Factory(dict)
    streams: dict[Table, StreamedTable] = Factory(dict)
    members: dict[Dimension, Members | None] = Factory(dict)
    """None for a dimension that depends on something that failed."""
    errors: list[Diagnostic] = Factory(list)
    warnings: list[Diagnostic] = Factory(list)

    @contextmanager
    def _noting_errors(self, span: Span) -> Iterator[None]:
        try:
            yield
        except ReviewError as fault:
            self.errors += fault.diagnostics
        except MemoryError:
            hint = "Leave out the rows and columns that the review does not use, or sum the rows first."
            self.errors.append(Diagnostic("There is not enough memory to read this data.", span, hint))

    def read_tables(self) -> None:
        unclear: dict[Table, UnclearDecimalMark] = {}
        for table in self.tables:
            with self._noting_errors(table.span):
                try:
                    self._read(table)
                except UnclearDecimalMark as fault:
                    unclear[table] = fault
        # Files with semicolons were saved under the same regional settings, unless they show otherwise.
        marks = {rows.decimal_mark for rows in self.rows.values() if rows.block.document.separator == ";"}
        marks = (marks | {each.decimal_mark for each in self.streams.values()}) - {""}
        for table, doubt in unclear.items():
            with self._noting_errors(table.span):
                if len(marks) != 1:
                    raise ReviewError(*doubt.diagnostics)
                self._read(table, *marks)

    def _read(self, table: Table, decimal_mark: str = "") -> None:
        reading = reading_of(table)
        reading = evolve(reading, decimal=reading.decimal or decimal_mark)
        neighbours = [each for each in self.tables if (each.file, each.sheet) == (table.file, table.sheet)]
        wanted = Wanted.of(table, reading.layout == "down", neighbours)
        if has_records(table.key) and not self.sources.is_frame(table):
            path, name = self.sources.locate(table)
            if found := open_stream(self.program, table, reading, wanted, path, name, self.workers):
                self.streams[table] = found
                self.warnings += found.warnings
                return
        spoken_for = [column.header for each in neighbours for column in each.columns if not column.across]
        block = self.sources.block(table, reading, wanted)
        self.rows[table] = read_rows(block, table, reading, spoken_for, table in self.defining.values())
        self.warnings += self.rows[table].warnings

    def note_unread_files(self) -> None:
        """A file that a DataFrame stands in for has not been overlooked."""
        read: dict[Path, str] = {}
        for table in self.tables:
            with suppress(ReviewError):
                read.update([self.sources.locate(table)])
        for folder in self.sources.folders[:1]:
            rules = [each.path for each in self.program.sources if each.path and not each.library]
            own = folder.name == "data" and any(folder.resolve().parent in each.resolve().parents[:2] for each in rules)
            self.warnings += unread_files(folder, read, own)

    def find_members(self, dimension: Dimension) -> Members | None:
        if dimension not in self.members:
            self.members[dimension] = None
            with self._noting_errors(dimension.span):
                self.members[dimension] = self._members(dimension)
        return self.members[dimension]

    def _members(self, dimension: Dimension) -> Members | None:
        if dimension.listed:
            return listed_members(dimension)
        if dimension.parts:
            parts = [part for part in map(self.find_members, dimension.parts) if part is not None]
            return united_members(dimension, parts) if len(parts) == len(dimension.parts) else None
        keyed = [self.defining[dimension]] if dimension.file else [t for t in self.tables if dimension in t.key]
        keyed = keyed[:1] if dimension.kind == "records" else keyed
        # A dimension that keys no table, such as the groups that classes belong to, has the members that cells name.
        naming = [(t, c) for t in self.tables if not keyed for c in t.columns if c.type.dimension == dimension]
        if dimension.period and not keyed:
            alike = [(t, c) for t in self.tables for c in t.columns if c.type == dimension.type]
            naming += [(t, c) for t, c in alike if c.figure.rpartition(".")[2] == dimension.short] or alike
        if keyed and keyed[0] in self.streams:
            return streamed_members(dimension, self.streams[keyed[0]].stream)
        if any(table not in self.rows | self.streams for table in [*keyed, *(table for table, _ in naming)]):
            return None
        mentions = [_key_mention(self.rows[table], dimension) for table in keyed] + [
            Mention(self.rows[table].shape.figures[column.figure], self.rows[table].figures[column.figure])
            if table in self.rows
            else mention_of(self.streams[table].stream, self.streams[table].columns[column.figure])
            for table, column in naming
        ]
        if not mentions and any(dimension in figure.dims for figure in self.program.figures.values()):
            hint = f"List them, as in `dimension {dimension.short} = ...`, or key a table by it."
            raise error(f"Nothing gives the members of {dimension.short}.", dimension.span, hint)
        return read_members(dimension, mentions, self.warnings)

    def make_arrays(self) -> tuple[dict[str, Array], dict[str, Provenance]]:
        columns: dict[str, Array] = {}
        origins: dict[str, Provenance] = {}
        for table in self.program.tables.values():
            needed = {*table.key, *(column.type.dimension for column in table.columns if column.type.dimension)}
            members = {each: found for each in needed if (found := self.find_members(each)) is not None}
            if table in self.rows and len(members) == len(needed):
                with self._noting_errors(table.span):
                    arrays, origins[table.name] = arrays_of(self.rows[table], members)
                    columns |= arrays
        return columns, origins


def _key_mention(rows: Rows, dimension: Dimension) -> Mention:
    labels = rows.labels if dimension.file else None
    for column in rows.table.columns if len(rows.table.key) == 1 and labels is None else ():
        values = rows.figures[column.figure]
        if (
            column.type == TEXT
            and "label" in (column.header, column.figure.rpartition(".")[2])
            and isinstance(values, Texts)
        ):
            labels = values
    return Mention(rows.shape.keys[dimension], rows.keys[dimension], labels)
