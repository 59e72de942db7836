"""Traces as notebooks use them."""

from __future__ import annotations

import json
from functools import cached_property
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .dsl.trace.cells import Cell


class Trace:
    """Where one number comes from. Printing it gives the text of `ratewright trace`. Get one from `Result.trace`."""

    def __init__(self, cell: Cell, depth: int | None) -> None:
        self._cell, self._depth = cell, depth

    def __repr__(self) -> str:
        from .renderers.audit.trace_text import View, trace_lines

        return "\n".join(trace_lines(self._cell, View(self._depth))[0]).rstrip()

    @property
    def root(self) -> str:
        """The id of the cell that was traced, among `nodes`."""
        from .dsl.trace.labels import addresses

        return addresses(self._cell.step, self._cell.only)[0]

    @cached_property
    def nodes(self) -> dict[str, dict[str, Any]]:
        """Every node by its id, as in `ratewright trace --json`."""
        from .renderers.audit.trace_json import trace_json

        nodes: dict[str, dict[str, Any]] = json.loads(trace_json(self._cell, self._depth))["nodes"]
        return nodes
