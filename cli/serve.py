"""`ratewright serve`."""

from typing import Annotated

import typer

from .options import DataOption, ReviewArgument, SchedulerOption, SetOption, settings_of


def serve(
    review: ReviewArgument,
    port: Annotated[
        int | None,
        typer.Option(min=0, max=65535, metavar="N", help="The port; 0 for any.", show_default="8750, if it is free"),
    ] = None,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
    data: DataOption = None,
    settings: SetOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Show the exhibits in a browser, and refresh them whenever a rule or data file is saved.

    It writes nothing, and only this computer can open the pages. Stop it with Ctrl+C.

    Examples:

        ratewright serve my-review

        ratewright serve nm-package-2021 --no-browser --port 8000
    """
    import contextlib
    import time
    import webbrowser

    from ..dsl.diagnostics import error
    from ..dsl.folders import find_review
    from .live import LiveReview
    from .preview.server import serving
    from .preview.session import Session

    def report(message: str) -> None:
        print(time.strftime("%H:%M:%S"), message, flush=True)

    if data is not None and not data.is_dir():
        raise error(f"There is no data folder `{data}`.", hint="Give the folder that holds the review's tables.")
    session = Session(LiveReview(find_review(review), data, settings_of(settings)), report)
    with contextlib.suppress(KeyboardInterrupt), serving(session, port) as address:
        print(f"The exhibits are at {address}\nPress Ctrl+C to stop.", flush=True)
        if session.problem:
            report(session.problem)
        if not no_browser:
            webbrowser.open(address)
        # Windows lets Ctrl+C end a sleep, but not a wait for a thread.
        while True:
            time.sleep(60)
