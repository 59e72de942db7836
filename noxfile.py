"""Maintainers' tasks, run in the active environment: `nox` for all the checks, `nox --list` for the rest."""

import os
import shutil
import tempfile

import nox

nox.options.default_venv_backend = "none"
nox.options.sessions = ["lint", "types", "test"]


@nox.session
def lint(session: nox.Session) -> None:
    """Check the style of the Python and rule files."""
    session.run("ruff", "check", ".")
    session.run("ruff", "format", "--check", ".")
    session.run("ratewright", "fmt", "--check", "filings", "methods")


@nox.session
def types(session: nox.Session) -> None:
    """Check the source's types."""
    # mypy does not follow the mapping of folders to packages, so it checks an installed copy.
    cache = os.path.abspath(".mypy_cache")
    with tempfile.TemporaryDirectory() as copy:
        shutil.rmtree("build", ignore_errors=True)
        session.run("python", "-m", "pip", "install", "-q", "--no-deps", "--no-compile", "--target", copy, ".")
        shutil.copy("pyproject.toml", copy)
        with session.chdir(copy):
            session.run("mypy", "--strict", "--cache-dir", cache, "ratewright")


@nox.session
def test(session: nox.Session) -> None:
    """Run the tests, or those named after `--`."""
    session.run("pytest", *(session.posargs or ["-n", "auto"]))


@nox.session
def snapshots(session: nox.Session) -> None:
    """Rewrite the stored messages, the public surface and the library's pages."""
    session.run("pytest", *(session.posargs or ["-n", "auto"]), env={"UPDATE_SNAPSHOTS": "1"})


@nox.session
def benchmarks(session: nox.Session) -> None:
    """Measure speed: every part, or those named after `--`."""
    session.run("python", "-m", "benchmarks", *session.posargs)


@nox.session(venv_backend="uv")
def lowest(session: nox.Session) -> None:
    """Run the tests, or those named after `--`, in a new environment with the oldest libraries that are allowed."""
    session.install("--resolution", "lowest-direct", "-e", ".[test]")
    session.run("pytest", *(session.posargs or ["-n", "auto"]))
