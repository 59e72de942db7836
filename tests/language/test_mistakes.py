"""Whole messages for mistakes in rules.

Each file in `mistakes/` holds a review, any tables after lines `--- name.csv`, and after `=== message` what `check`
must say. To add a case, write the part above that line and run with UPDATE_SNAPSHOTS=1; then read the message.
"""

import re
from pathlib import Path

import pytest
from support import assert_snapshot, write_review

CASES = sorted((Path(__file__).parent / "mistakes").glob("*.txt"))
MARK = "=== message\n"
TOKEN_NAME = re.compile(r"\b(NAME|NUMBER|STRING|DATE|FORMAT|[LR](PAR|SQB)|EQUAL|COMMA|COLON|_+[A-Z]+\w*)\b|\$END")


@pytest.mark.parametrize("case", CASES, ids=lambda path: path.stem)
def test_message(case, cli):
    given = case.read_text(encoding="utf-8").partition(MARK)[0]
    rules, *tables = re.split(r"^--- (\w+)\.csv\n", given, flags=re.MULTILINE)
    outcome = cli("check", write_review(Path("review"), rules, **dict(zip(tables[::2], tables[1::2], strict=True))))
    assert (outcome.status, outcome.out) == (2, "")
    assert not TOKEN_NAME.search(outcome.err), "a token name got through"
    assert_snapshot(case, given + MARK + re.sub(r"(methods/\w+\.rules, line) \d+", r"\1 ...", outcome.err))
