"""The `ratewright` command. Each command lives in the module of its name, and imports the engine only when it runs."""

import atexit
import errno
import gc
import os
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from ..dsl.diagnostics import ReviewError
from ..dsl.version import VERSION
from .check import check
from .diff import diff
from .docs import docs
from .export import export
from .fmt import fmt
from .graph import graph
from .impact import impact
from .init import init
from .inspect import inspect
from .lsp import lsp
from .run import run
from .serve import serve
from .sweep import sweep
from .tieout import tieout
from .trace import trace
from .verify import verify

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
_COMPUTING = (run, check, tieout, trace, impact, graph, verify, diff, sweep, export)
for command in (*_COMPUTING, init, inspect, fmt, serve, lsp, docs):
    app.command()(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"ratewright {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Compute a rate review from its rule files, print its exhibits, and explain any number.

    Example:

        ratewright run nm-package-2021
    """


def main(arguments: Sequence[str] | None = None) -> None:
    """Exit with 0 if all is well, 1 if a comparison or example failed, and 2 for bad rules, data or arguments."""
    if arguments is None:
        # The process is ours. A run makes many small objects and frees few, so frequent collections would only cost
        # time, and at the end they need not be searched for cycles and freed one by one.
        gc.set_threshold(200_000, 50, 50)
        atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # Windows gives a file or a pipe the local code page, which lacks most of the world's letters.
            redirected = not stream.isatty() and not os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding="utf-8" if redirected else None, errors="replace")
    try:
        # Without this, Windows would expand the brackets and stars in a cell's name as if it were a file pattern.
        app(args=arguments, prog_name="ratewright", windows_expand_args=False)
    except ReviewError as problem:
        _fail(str(problem))
    except OSError as problem:
        if _reader_has_gone(problem):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return
        where = f" `{problem.filename}`" if problem.filename else ""
        _fail(f"error: Cannot use the file or folder{where}: {problem.strerror}.\n  Check its name and permissions.")
    except MemoryError:
        _fail("error: The review needs more memory than there is.\n  Close other programs, or use smaller tables.")


def _reader_has_gone(problem: OSError) -> bool:
    """As when `more` is closed before the end. Windows reports that as an invalid argument."""
    unnamed = problem.errno == errno.EINVAL and not problem.filename
    return isinstance(problem, BrokenPipeError) or (unnamed and not sys.stdout.isatty() and _cannot_write())


def _cannot_write() -> bool:
    try:
        print(flush=True)
    except OSError:
        return True
    return False


def _fail(message: str) -> None:
    print(message, file=sys.stderr)
    sys.exit(2)
