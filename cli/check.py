"""`ratewright check`."""

import typer

from .options import DataOption, ReviewArgument, SetOption, say, settings_of, warn


def check(review: ReviewArgument, data: DataOption = None, settings: SetOption = None) -> None:
    """Report every error in a review's rules and data, and run its examples.

    Example:

        ratewright check my-review --data next-year
    """
    from ..dsl.diagnostics import counted
    from ..dsl.review import load_review

    run = load_review(review, examples=True).run(data, settings_of(settings))
    warn([*run.warnings, *run.failed_examples])
    program = run.program
    expectations = sum(each.kind == "expect" for each in program.checks)
    if run.failed_examples:
        say([f"{len(run.failed_examples):,} of {counted(expectations, 'expectation')} in the examples failed."])
        raise typer.Exit(1)
    found = [counted(len(program.named), "figure"), counted(len(program.tables), "table")]
    found += [f"{counted(expectations, 'expectation')} met"] if expectations else []
    say([f"No errors: {', '.join([*found, counted(len(run.warnings), 'warning')])}."])
