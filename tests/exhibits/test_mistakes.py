"""`check` explains each mistake in an exhibit. The messages are kept in mistakes.txt."""

from pathlib import Path

from support import assert_snapshot

MISTAKES = [
    "rows year\ncolumns ratio",
    "rows area\ncolumns total_losses / total_premium",
    "rows area\ncolumns total_loses",
    "rows region\ncolumns change",
    'rows area\ncolumns change, total_ratio\ntotal "Total" with target',
    "rows area\ncolumns losses across area",
    "columns target",
    "rows area",
    'rows area\ncolumns "Change"',
    "rows area = east\ncolumns change",
    "rows area where change\ncolumns change",
    "rows area where (change with target = 1) > 0\ncolumns change",
    "rows area where 1 / (change - change) > 0\ncolumns change",
    "lines losses[north, year = 1999]",
    'lines target "One" "Two"',
    "lines target show 0.0.0",
    "lines target as bars",
    "panels 20\nrows area\ncolumns change",
    'text "It is {change}."',
    'text "It is {target."',
    'text "It is {}."',
    'text "It is {target target}."',
    'text "It is {targte}."',
    'chart "C" along area with change as pie',
    'chart "C" along area with "text"',
    'table\n    lines target\n    text "Words"',
    "page\n    page\n        lines target",
    'after "Q"\nlines target',
    'also "A"\nlines target',
    "colums change",
]


def test_messages(folder, cli):
    report = []
    for lines in MISTAKES:
        outcome = cli("check", folder('exhibit "A" "Title"\n    ' + lines.replace("\n", "\n    ") + "\n"))
        assert outcome.status == 2, lines
        report.append(outcome.err)
    assert_snapshot(Path(__file__).with_name("mistakes.txt"), "\n".join(report))


def test_independent_mistakes_are_reported_together(folder, cli):
    outcome = cli("check", folder('exhibit "A" "T"\n    lines one, two\nexhibit "B" "T"\n    text "{three}"\n'))
    assert outcome.err.count("error: There is no figure") == 3
