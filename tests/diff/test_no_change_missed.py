"""Any one edit of a written value, an operator or a name is reported, and no reordering or respelling is."""

import random
import re

import pytest
from ratewright.dsl.diagnostics import ReviewError
from ratewright.dsl.diff.comparison import compare
from ratewright.dsl.review import load_review

# Each definition in all its spellings.
DEFINITIONS = [
    ["headline total\nuse methods.credibility"],
    [
        "dimension peril = fire, wind, theft",
        "dimension peril = theft, fire, wind",
        'dimension peril = "fire", wind, theft',
    ],
    ["dimension quarter quarters"],
    ["dimension age = 12 to 36 every 12", "dimension age = 12, 24, 36"],
    ["dimension policy records"],
    ["dimension claim records"],
    [
        'data "losses.csv" [peril, quarter]\n    paid\n    counts',
        'data "losses.csv" [quarter, peril]\n    counts\n    paid',
    ],
    ['data "policies.csv" [policy]\n    premium'],
    ['data "claims.csv" [claim]\n    size\n    cause as peril'],
    ['data "parameters.csv"\n    profit\n    begins as date'],
    ["k = 2", "k = 2.0", "k = (200%)"],
    ["share = 25%", "share = 0.25", "share = 1 / 4"],
    ["start = 2024-07-01"],
    [
        'select capped = 30% because "Why."\n    at most 25%',
        'select capped = 0.3\n    at most 0.25\n    because "Why."',
    ],
    ["rough = 1.234\n    round to 0.5", "rough = 1.2340\n    round to 50%"],
    ["least = min(3, 8)", "least = min(8, 3)"],
    [
        "base[peril] = fire or wind: 5, theft: 7, otherwise: 11",
        "base[peril] =\n    theft: 7\n    wind: 5\n    fire: 5\n    otherwise: 11",
    ],
    [
        "rate[peril] = fire or wind: k * 3, theft: k",
        'rate[peril] = theft: k, wind or "fire": 3 * k',
        "rate[peril] = theft: k, otherwise: k * 3",
        "rate[peril] = wind: k * 3, theft: k, fire: k * 3",
    ],
    [
        "flag[peril] = if(peril in [fire, wind], k, 1)",
        "flag[peril] = if(peril in [wind, fire], k, 1)",
        "flag[peril] = if(peril = wind or peril = fire, k, 1)",
    ],
    [
        'select pick[peril] = rate\n    fire: 4 because "A."\n    wind: 9 because "B."',
        'select pick[peril] = rate\n    wind: 9 because "B."\n    "fire": 4 because "A."',
    ],
    ["link[age] = 12 to 24: k + 1.5, 36: k", "link[age] = 36: k, 24 or 12: 1.5 + k"],
    [
        "load =\n    when k > 1 and share < 1: 1.1\n    when k > 0: 1.2\n    otherwise: 1.3",
        "load =\n    when(1 > share and 1 < k): 1.1\n    when 0 < k: 1.2\n    otherwise: 1.3",
    ],
    [
        'rolling[peril, quarter from "2023Q4"] = sum(paid over moving 2 of quarter)',
        'rolling[quarter from "Q4 2023", peril] = sum((paid) over moving 2 of quarter)',
    ],
    ['first[peril] = paid[quarter = "2023Q3"]', 'first[peril] = paid[quarter = "3Q23"]'],
    [
        'method scaled(x: amount, by = 3, unused = 7)\n    result = x * by - 1\n    ensure result < 9_000 "Too large"',
        'method scaled(y: amount, by = 3, unused = 7)\n    ensure result < 9000 "Too large"\n    result = by * y - 1',
    ],
    [
        "z = square_root_rule(sum(counts over [peril, quarter]), 400)",
        "z = square_root_rule(sum(counts over [quarter, peril]), 400)",
    ],
    ["both = scaled(k, by: 4) + scaled(share)", "both = scaled(share) + scaled(k, 4)"],
    ["again = both with k = 6 with share = 0.5", "again = both with share = 50% with k = 6"],
    ["tiers steps = below 10: 0.01, otherwise: 0.1", "tiers steps =\n    below 10.0: 1%\n    otherwise: 0.1"],
    [
        "repeat until settled within 0.001, at most 50 passes\n    root starts at 1"
        "\n    next root = (root + k / root) / 2"
    ],
    [
        "parts = sum(pick * flag + base + first + recent over peril) - capped + rough * least / load",
        "parts = least / load * rough + sum(base + first + flag * pick + recent over peril) - capped",
    ],
    ["recent[peril] = rolling[latest quarter]"],
    ["since = begins - start"],
    ["records = sum(premium over policy) + sum(size * rate[cause] over claim)"],
    ["total = (parts + records + again + root + link[age = 24]) * z / (1 - profit) + since\n    round to steps"],
    ['require k > 0 and share < 5 "In range"', 'require 5 > share and 0 < k "In range"'],
]
TABLES = {
    "losses": ["peril,quarter,paid,counts"]
    + [
        f"{p},{q},{10 * i + j + 1},{i + 2 * j + 1}"
        for i, p in enumerate(("fire", "wind", "theft"))
        for j, q in enumerate(("2023Q3", "2023Q4", "2024Q1"))
    ],
    "policies": ["policy,premium", "x,10", "y,20", "z,40"],
    "claims": ["size,cause", "3,fire", "5,wind", "5,theft", "5,wind"],
    "parameters": ["profit,begins", "0.05,2025-01-01"],
}
SWAPS = {
    " + ": " - ",
    " * ": " / ",
    " > ": " >= ",
    "at most 2": "at least 2",
    "sum(": "max(",
    "round to": "round up to",
    "moving": "latest",
    "2023Q3": "2023Q4",
    "-07-": "-08-",
    "-01-01": "-01-02",
    "fire": "theft",
    " k": " least",
    "ensure": "require",
    ": amount": ": factor",
}
NUMBER = r'(?<![\w."-])\d[\d_]*(?:\.\d+)?(?![\w"-])'


@pytest.fixture
def side(review):
    def load(definitions, tables):
        loaded = load_review(
            review("\n".join(definitions) + "\n", **{n: "\n".join(rows) + "\n" for n, rows in tables.items()})
        )
        return loaded.sources, loaded.run()

    return load


def spelled(chance):
    definitions = [chance.choice(each) for each in DEFINITIONS]
    tables = {name: [rows[0], *chance.sample(rows[1:], len(rows) - 1)] for name, rows in TABLES.items()}
    return chance.sample(definitions, len(definitions)), tables


@pytest.mark.parametrize("seed", range(12))
def test_no_reordering_or_respelling_is_reported(seed, side):
    chance = random.Random(seed)
    found = compare(*side(*spelled(chance)), *side(*spelled(chance)))
    assert [each.lines for each in (*found.changes, *found.wording)] == []


def edits(text):
    for match in re.finditer(NUMBER, text):
        yield f"{text[: match.start()]}{float(match[0]) + 1:g}{text[match.end() :]}"
    for old, new in SWAPS.items():
        yield from (text[: match.start()] + new + text[match.end() :] for match in re.finditer(re.escape(old), text))


@pytest.mark.parametrize("seed", range(4))
def test_any_single_edit_is_reported_and_bridged(seed, side):
    chance = random.Random(seed)
    definitions, tables = spelled(chance)
    old = side(definitions, spelled(chance)[1])
    trials = [
        ([*definitions[:at], new, *definitions[at + 1 :]], tables)
        for at, text in enumerate(definitions)
        for new in edits(text)
    ]
    trials += [
        (definitions, tables | {name: [*rows[:at], new, *rows[at + 1 :]]})
        for name, rows in tables.items()
        for at in range(1, min(len(rows), 4))
        for new in edits(rows[at])
    ]
    tried = 0
    for trial in chance.sample(trials, 30):
        try:
            new = side(*trial)
        except ReviewError:
            continue
        edit, tried = (set(trial[0]) - set(definitions)) or trial[1], tried + 1
        found = compare(*old, *new)
        (bridge,) = found.bridges
        assert len(found.changes) == 1 or {each.kind for each in found.changes} == {"members", "data"}, edit
        assert "reads the same" not in found.changes[0].title, edit
        assert sum(each.effect for each in bridge.steps) == pytest.approx(bridge.new - bridge.old), edit
    assert tried >= 15


@pytest.mark.parametrize(
    ("old", "new", "lines"),
    [
        ("x = 30%\n    at most 25%", "x = 40%\n    at most 20%", ["X: 30% to 40%", "X, upper limit: 25% to 20%"]),
        ("x = 1.21\n    round to 0.1", "x = 1.22\n    round to 0.1", ["X: 1.21 to 1.22"]),
        ("x[k] = p: 1, q: 2, otherwise: 3", "x[k] = p: 1, q: 2, otherwise: 4", ["X, otherwise: 3 to 4"]),
    ],
)
def test_a_written_value_counts_though_it_moves_no_figure(review, diff, old, new, lines):
    (change,) = diff(*(review(f"dimension k = p, q\n{each}\n") for each in (old, new)))["changes"]
    assert change["text"] == lines


def test_the_order_of_members_counts_where_a_list_is_dealt_along_them(edited, diff):
    found = diff(*edited("headline y\ndimension k = p, q\nx[k] = 1, 2\ny = x[p]\n", "p, q", "q, p"))
    assert [(each["title"], each["effect"]) for each in found["bridge"]["steps"]] == [
        ("K: members in another order", 1)
    ]


def test_years_declared_as_periods_are_the_same_members(edited, diff):
    rules = 'headline y\ndimension year numbers every 1\ndata "t.csv" [year]\n    x\nk = 1\ny = k * x[latest year]\n'
    found = diff(*edited(rules, "numbers every 1", "years", "k = 1", "k = 2", t="year,x\n2023,1\n2024,5\n"))
    assert [each["kind"] for each in found["changes"]] == ["dimension", "constant"]
    assert [each["effect"] for each in found["bridge"]["steps"]] == [0, 5]


@pytest.mark.parametrize(
    ("edits", "text"),
    [
        (("beside a", "beside b"), 'S, indication: "a" to "b"'),
        (("from a", "from b"), 'S, uncapped: "a" to "b"'),
        (("near {a}", "about {a}"), 'S, description: "near {a}" to "about {a}"'),
        (("is high", "is high here"), None),
        (('"It is."', '"So it is."'), 'Accepted warning "S is", reason: "It is." to "So it is."'),
        (("The answer", "Our answer"), "Exhibit A: its text changed"),
    ],
)
def test_what_moves_no_figure_is_listed_apart(edited, diff, edits, text):
    rules = """
        a = 1
        b = 2
        select s = 3 because "Why."
            beside a
            capped from a
            described as "near {a}"
        warn unless s < 0 "S is high"
        accept warning "S is" because "It is."
        exhibit "A" "Title"
            text "The answer is {s}."
    """
    found = diff(*edited(rules, *edits))
    assert found["changes"] == [] and len(found["wording"]) == 1
    assert text is None or found["wording"][0]["text"] == [text]
