"""A tie-out's results as text: the counts by exhibit, and each figure that is missed or known to differ."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from ...dsl.audit.tieout import STATUSES, Comparison
from ...dsl.diagnostics import counted
from ...dsl.evaluation.run import Run
from ..summary import columns


def tieout_report(run: Run, comparisons: Sequence[Comparison]) -> list[str]:
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    total: Counter[str] = Counter()
    for each in comparisons:
        outcome = each.printed.status if each.holds else "missed"
        counts[each.printed.exhibit][outcome] += 1
        total[outcome] += 1
    headings = (*STATUSES, "missed")
    table = [(name, *(f"{count[each]:,}" for each in headings)) for name, count in [*counts.items(), ("Total", total)]]
    lines = columns([("Exhibit", *headings), *table])
    known = [each for each in comparisons if each.holds and each.printed.status == "differs"]
    missed = [each for each in comparisons if not each.holds]
    for heading, listed in (("Known to differ:", known), ("Missed:", missed)):
        lines += ["", heading, *map(_comparison, listed)] if listed else []
    figures = counted(len(comparisons), "printed figure")
    lines += ["", f"{len(missed):,} of {figures} missed." if missed else f"All {figures} hold at their stated status."]
    backed_out = sorted(
        {run.data.provenance[t.name].file for t, column in run.program.columns.values() if column.backed_out}
    )
    if backed_out:
        lines += ["", "These inputs hold values backed out of printed results, so what rests on them agrees partly by"]
        lines += ["construction:", *(f"  {file}" for file in backed_out)]
    return lines


def _comparison(comparison: Comparison) -> str:
    row = comparison.printed
    cell = f"{row.figure}[{row.key.replace(';', ',')}]".removesuffix("[]")
    allowed = f" (within {row.tolerance})" if row.status == "close" else ""
    computed = comparison.computed if comparison.outcome == "missing" else f"computed {comparison.computed}"
    note = f" {row.note}" if row.status == "differs" and row.note else ""
    return f"  {row.exhibit} {cell}: printed {row.text}{allowed}, {computed.rstrip('.')}.{note}"
