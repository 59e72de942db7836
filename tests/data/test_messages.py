"""Whole messages about ambiguous and damaged files.

Each case in messages.txt has its rules, its files, and last the errors or warnings that they give.
"""

import re
from pathlib import Path

import pytest
from ratewright.dsl.diagnostics import ReviewError

from data.reviews import Loaded

_, *PARTS = re.split(r"^=== (.*)\n", Path(__file__).with_name("messages.txt").read_text("utf-8"), flags=re.MULTILINE)
CASES = dict(zip(PARTS[::2], PARTS[1::2], strict=True))


def outcome(folder, case):
    rules, *parts = re.split(r"^--- (.*)\n", case, flags=re.MULTILINE)
    files = dict(zip(parts[::2], parts[1::2], strict=True))
    expected = files.pop("gives", "").strip()
    try:
        return Loaded(folder, rules, files).warnings, expected
    except ReviewError as fault:
        return str(fault).replace(folder.as_posix(), "REVIEW"), expected


@pytest.mark.parametrize("title", CASES)
def test_message(tmp_path, title):
    given, expected = outcome(tmp_path, CASES[title])
    assert expected
    assert given == expected
