"""What a run's failed checks come to: the errors that stop it, and its open and accepted warnings, causes first."""

from collections.abc import Iterable, Sequence

from ..diagnostics import Diagnostic, ReviewError, listing, raise_any
from ..model.acceptances import is_for_check, is_for_message
from ..model.formulas import references
from ..model.graph import upstream
from ..model.program import Acceptance, Check, Program
from .unused import all_unused

Failure = tuple[Check, Diagnostic]


def stop_at_errors(
    program: Program, problems: Sequence[Diagnostic], broken: Sequence[str], failed: Sequence[Failure]
) -> None:
    """`problems` are those of the `broken` figures. An `ensure` is reported only if nothing else is wrong.

    The errors may be the echo of a slip, so the open warnings of the methods behind them are shown first.
    """
    required, ensured = ([each for each in failed if each[0].kind == kind] for kind in ("require", "ensure"))
    checks = required or ([] if problems else ensured)
    try:
        raise_any([*problems, *(problem for _, problem in checks)])
    except ReviewError as stop:
        behind = upstream(program.graph, [*broken, *references(*(check.condition for check, _ in checks))])
        stopped = {check.call.outermost for check, _ in checks if check.call}
        calls = {each.call.outermost for name in behind if (each := program.figures.get(name)) and each.call}
        slips = (
            problem
            for check, problem in _causes_first(program, failed)
            if check.call and not _acceptance(program, problem, check)
            # What else a method warns of when its own check stops it is more likely the echo.
            if (check.subject and check.call.outermost in stopped) or check.call.outermost in calls - stopped
        )
        raise ReviewError(*slips, *stop.diagnostics) from None


def settled(
    program: Program, others: Iterable[Diagnostic], failed: Sequence[Failure]
) -> tuple[tuple[Diagnostic, ...], tuple[tuple[Diagnostic, Acceptance], ...]]:
    """The open warnings and the accepted ones. `others` come from no check, and so cannot be accepted by cell."""
    pairs = [(problem, _acceptance(program, problem)) for problem in others]
    pairs += [(problem, _acceptance(program, problem, check)) for check, problem in _causes_first(program, failed)]
    # Only `check` and the editor warn of what nothing uses, but a line that accepts it must not be idle in a run.
    unread = ((each, _acceptance(program, each)) for each in (all_unused(program) if program.acceptances else ()))
    pairs += [each for each in unread if each[1]]
    accepted = tuple(dict.fromkeys((problem, acceptance) for problem, acceptance in pairs if acceptance))
    warnings = [problem for problem, acceptance in pairs if not acceptance]
    used = {acceptance for _, acceptance in accepted}
    warnings += [_idle(each, failed) for each in program.acceptances if each not in used]
    return tuple(dict.fromkeys(warnings)), accepted


def _acceptance(program: Program, problem: Diagnostic, check: Check | None = None) -> Acceptance | None:
    if check and check.accepted:
        return check.accepted
    return next((each for each in program.acceptances if is_for_message(each, problem.message, check)), None)


def _causes_first(program: Program, failed: Sequence[Failure]) -> list[Failure]:
    """The warnings in their order, but each after those of methods whose figures it is computed from."""
    warnings = [each for each in failed if each[0].kind == "warn"]
    reads = {check: set(references(check.test)) for check, _ in warnings}
    behind = {check: upstream(program.graph, names) for check, names in reads.items()}

    def causes(echo: Check) -> int:
        return sum(reads[each] <= behind[echo] and not reads[echo] <= behind[each] for each in reads if each.call)

    return sorted(warnings, key=lambda each: causes(each[0]))


def _idle(acceptance: Acceptance, failed: Sequence[Failure]) -> Diagnostic:
    hint = "If the warning has gone, remove this line. If not, copy its first words, without the cells that it lists."
    for check in (check for check, _ in failed if check.kind == "warn" and is_for_check(acceptance, check)):
        if check.accepted:
            hint = "An earlier line already accepts the warning. If this one adds nothing, remove it."
        elif acceptance.cells:
            foreign = [f"`{each.short}`" for each in acceptance.cells.dims if each not in check.test.dims]
            cause = f"does not go by {listing(foreign)}" if foreign else "is for other cells"
            hint = f"The warning with these words {cause}. Correct what follows `for`, or remove this line."
            break
    return Diagnostic("This acceptance matches no warning.", acceptance.span, hint, severity="warning")
