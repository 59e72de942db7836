"""Real Chromium for tests of pages: `from browser import browser, page`.

It is the program named by the setting RATEWRIGHT_BROWSER, else one on PATH, else Playwright's own.
"""

import os
import shutil

import pytest

_NAMES = ("chromium", "chromium-browser", "google-chrome", "chrome", "msedge")


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api")
    program = os.environ.get("RATEWRIGHT_BROWSER") or next(filter(None, map(shutil.which, _NAMES)), None)
    with api.sync_playwright() as playwright:
        if program is None and not os.path.exists(playwright.chromium.executable_path):
            pytest.skip("there is no Chromium: put one on PATH or set RATEWRIGHT_BROWSER")
        launched = playwright.chromium.launch(executable_path=program)
        yield launched
        launched.close()


@pytest.fixture
def page(browser):
    """A fresh tab. The test fails if a script on its page does."""
    context = browser.new_context(viewport={"width": 1440, "height": 900})
    tab, errors = context.new_page(), []
    tab.on("pageerror", lambda problem: errors.append(str(problem)))
    yield tab
    context.close()
    assert errors == []
