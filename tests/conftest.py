import os
from itertools import count

import pytest
import ratewright
from hypothesis import HealthCheck, settings
from ratewright.cli.main import main
from support import NO_OUTSIDE, Outcome, write_review

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """In CI everything is installed, so a skipped test is a failure. Only the outside cases may be missing."""
    report = yield
    if report.skipped and os.environ.get("CI") and NO_OUTSIDE not in str(report.longrepr):
        report.outcome, report.longrepr = "failed", f"Skipped in CI: {report.longrepr}"
    return report


def pytest_collection_modifyitems(items):
    """The workbooks take longest, so they go first and the other workers do the rest meanwhile."""
    items.sort(key=lambda item: item.path.parent.name != "workbook")


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    """Keep the tests out of the user's cache."""
    os.environ["RATEWRIGHT_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture
def review(tmp_path):
    """Writes a review from rule text and CSV texts, and gives its folder."""
    numbers = count(1)
    return lambda rules, **tables: write_review(tmp_path / f"review{next(numbers)}", rules, **tables)


@pytest.fixture
def compute(review):
    """Runs such a review, and gives its `Result`."""
    return lambda rules, **tables: ratewright.load(review(rules, **tables)).run()


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command line in a scratch folder, and gives its exit status and what it printed."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = 0
        try:
            main([str(each) for each in arguments])
        except SystemExit as stop:
            status = stop.code or 0
        return Outcome(status, *capsys.readouterr())

    return run
