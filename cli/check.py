"""`ratewright check`."""

import typer

from .options import (
    DataOption,
    ReviewArgument,
    SchedulerOption,
    SetOption,
    StrictOption,
    fail_if_open,
    say,
    settings_of,
    warn,
)


def check(
    review: ReviewArgument,
    data: DataOption = None,
    settings: SetOption = None,
    scheduler: SchedulerOption = None,
    strict: StrictOption = False,
) -> None:
    """Report every error in a review's rules and data, run its examples, and warn of what nothing uses.

    Example:

        ratewright check my-review --data next-year
    """
    from ..dsl.diagnostics import counted
    from ..dsl.evaluation.unused import unused
    from ..dsl.review import load_review
    from ..renderers.book.layout import build_book

    loaded = load_review(review, examples=True)
    run = loaded.run(data, settings_of(settings))
    program = run.program
    warnings = [*run.warnings, *unused(program)]
    warn([*warnings, *run.failed_examples])
    # Some mistakes in an exhibit show only once the data says which rows it has.
    build_book(run, loaded=loaded)
    expectations = sum(each.kind == "expect" for each in program.checks)
    if run.failed_examples:
        say([f"{len(run.failed_examples):,} of {counted(expectations, 'expectation')} in the examples failed."])
        raise typer.Exit(1)
    found = [counted(len(program.named), "figure"), counted(len(program.tables), "table")]
    found += [f"{counted(expectations, 'expectation')} met"] if expectations else []
    say([f"No errors: {', '.join([*found, counted(len(warnings), 'warning')])}."])
    fail_if_open(warnings if strict else ())
