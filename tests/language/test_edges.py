"""The edges of lookups, comparisons, aggregates and rounding, for few cells and for many, against plain Python."""

import math
import random
from decimal import Decimal

import numpy as np
import pytest
from independent.arithmetic import MODES
from ratewright import ReviewError
from ratewright.dsl.evaluation.rounding import round_to
from ratewright.dsl.model.formulas import Tiers
from ratewright.dsl.model.functions import FUNCTIONS

# Large arrays take other paths, from 4,096 cells on.
sizes = pytest.mark.parametrize("size", [1, 5_000])


def only_value(result, name):
    (value,) = set(result[name]) or {None}
    return value


@sizes
@pytest.mark.parametrize("bands", [3, 70])
def test_a_key_that_is_a_member_but_for_noise_finds_it(size, bands, compute):
    keys = {"over": "0.1 + 0.2", "under": "0.7 - 0.4", "between": "0.3 + 1e-12", "zero": "0.3 - 0.1 - 0.2", "far": "-1"}
    rules = (
        f"dimension row = 1 to {size}\ndimension band = 0 to {0.3 * (bands - 1):.1f} every 0.3\nt[band] = band * 10\n"
    )
    for name, key in keys.items():
        for word, sign in {"at": "=", "below": "<=", "above": ">="}.items():
            rules += f"{name}_{word}[row] = t[band {sign} {key} + 0 * row] else -7\n"
    result = compute(rules)
    found = {name: [only_value(result, f"{name}_{word}") for word in ("at", "below", "above")] for name in keys}
    assert found == {"over": [3] * 3, "under": [3] * 3, "between": [-7, 3, 6], "zero": [0] * 3, "far": [-7, -7, 0]}


def test_the_noise_of_a_key_grows_with_it(compute):
    rules = "dimension band = 0, 3e9, 6e9\nt[band] = 1, 2, 3\nk = 3e9\n"
    result = compute(
        f"{rules}a = t[band <= k - 1e-5]\nb = t[band >= k + 1e-5]\nc = t[band <= k - 1e-3]\nd = t[band >= k + 1e-3]"
    )
    assert [result[each] for each in "abcd"] == [2, 2, 1, 3]


@sizes
@pytest.mark.parametrize(
    ("left", "right", "order"),
    [
        (0.1 + 0.2, 0.3, 0),
        (0.3, 0.1 + 0.2, 0),
        (-3e9 - 1e-5, -3e9, 0),
        (3e9 + 1e-3, 3e9, 1),
        (1e-14, 0, 0),
        (0, 3e-14, -1),
        (1, 1 + 3e-13, -1),
        (2, 2, 0),
    ],
)
def test_comparisons_ignore_noise_and_no_more(size, left, right, order):
    answers = {"=": order == 0, "<>": order != 0, "<": order < 0, "<=": order <= 0, ">": order > 0, ">=": order >= 0}
    for others in ([], [1.0], [math.nan], [1e12]):
        a, b = (np.array([*[each] * size, *others], float) for each in (left, right))
        assert {sign: bool(FUNCTIONS[sign].evaluate(a, b)[0]) for sign in answers} == answers


@pytest.mark.parametrize("year", ["40", "45", "49"])
def test_a_two_digit_year_that_could_be_in_either_century_is_refused(year, compute):
    rules = 'dimension claim\ndata "t.csv" [claim]\n    occurred as date\n'
    assert compute(rules, t="claim,occurred\na,1/15/29\n")["occurred[a]"].year == 2029
    with pytest.raises(ReviewError, match=f"1/15/{year}"):
        compute(rules, t=f"claim,occurred\na,1/15/{year}\n")


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("step", ["0.01", "0.05", "1", "250"])
def test_rounding_agrees_with_decimals_on_every_path(mode, step):
    fractions = ["0", "0.5", "0.25", "0.499999999", "0.500000001", "0.000000001", "0.999999999"]
    small = [whole + Decimal(each) for whole in (0, 1, 2, 999) for each in fractions]
    large = [
        whole + Decimal(each) for whole in (1_000_000, 1_234_567_891) for each in ("0", "0.5", "0.49999", "0.00001")
    ]
    for steps in (small, [-each for each in small], large, [*small, *(-each for each in large)]):
        right = [float(each.to_integral_value(MODES[mode]) * Decimal(step)) for each in steps]
        values = np.array([float(each * Decimal(step)) for each in steps])
        for noisy in (values, np.nextafter(values, np.inf), np.nextafter(values, -np.inf)):
            for given in (float(step), np.full(len(steps) + 1, float(step))):
                found = round_to(np.r_[noisy, np.nan], given, mode)
                assert found[:-1].tolist() == right and math.isnan(found[-1])
                assert not np.signbit(found[found == 0]).any()


def test_a_huge_value_keeps_fifteen_digits():
    assert round_to(np.array([1234567890123456.0, -123456789012345.4]), 1.0).tolist() == [
        1234567890123460,
        -123456789012345,
    ]


@sizes
@pytest.mark.parametrize("sign", [1, -1])
def test_a_bound_belongs_to_the_tier_above_it(size, sign):
    tiers = Tiers("t", (0.3, 10.4), (0.001, 0.25, 1.0), None)
    values = np.repeat([0.2994, 0.7 - 0.4, 10.3, 10.4, np.nextafter(10.4, 0)], size) * sign
    assert (round_to(values, tiers)[::size] * sign).tolist() == [0.299, 0.25, 10.25, 10, 10]


YEARS = range(2018, 2025)
COMBINED = {
    "sum": sum,
    "product": math.prod,
    "count": len,
    "average": lambda terms: sum(terms) / len(terms),
    "min": min,
    "max": max,
}


@pytest.mark.parametrize("seed", range(6))
def test_aggregates_and_neighbours_of_random_gaps(seed, compute):
    chance = random.Random(seed)
    share = [1, 0.7, 0.4][seed % 3]
    x = {
        (z, y): chance.randint(-4, 9)
        for z in "abc"
        for y in YEARS
        if chance.random() < share and (z != "c" or share == 1)
    }
    rules = 'dimension zone = a, b, c\ndimension year = 2018 to 2024\ndata "t.csv" [zone, year]\n    sparse\n    x\n'
    rules += "dimension part = p, q, r\nof[zone] as part = a: q, b: p, c: q\n"
    expected = {}

    def case(dims, formula, cells):
        nonlocal rules
        rules += f"f{len(expected)}[{dims}] = {formula}\n    sparse\n"
        expected[f"f{len(expected)}"] = formula, {key: value for key, value in cells.items() if value is not None}

    def terms(zones, years=YEARS):
        return [x[zone, year] for zone in zones for year in years if (zone, year) in x]

    def by_zone(choose, combine):
        return {zone: combine(some) if (some := choose(zone)) else None for zone in "abc"}

    for op, combine in COMBINED.items():
        case("zone", f"{op}(x over year)", by_zone(terms, combine))
        case(
            "zone",
            f"{op}(x over latest 3 of year where x > 0)",
            by_zone(lambda z: [e for e in terms(z) if e > 0][-3:], combine),
        )
        case("zone", f"{op}(x over year dropping 1)", by_zone(lambda z: sorted(terms(z))[1:-1], combine))
        parts = {(p, y): terms(zones, [y]) for p, zones in (("p", "b"), ("q", "ac")) for y in YEARS}
        case("part, year", f"{op}(x over zone by of)", {key: combine(some) for key, some in parts.items() if some})
        if op != "average":
            case("zone, year", f"{op}(x over year so far)", {(z, y): combine(terms(z, range(y + 1))) for z, y in x})
            case("zone, year", f"{op}(x over year onward)", {(z, y): combine(terms(z, range(y, 2025))) for z, y in x})
        if op != "count":
            windows = {(z, y): terms(z, range(y - 2, y + 1)) for z, y in x}
            case(
                "zone, year",
                f"{op}(x over moving 3 of year)",
                {k: combine(e) for k, e in windows.items() if len(e) == 3},
            )
    case("zone", "sum(x over moving 7 of year)[year = 2024]", by_zone(lambda z: terms(z) * (len(terms(z)) == 7), sum))
    case(
        "zone", "average(x weighted by x + 5 over year)", by_zone(terms, lambda e: np.average(e, weights=np.add(e, 5)))
    )
    case("zone", "x[first year]", by_zone(terms, lambda some: some[0]))
    case("zone", "x[latest year]", by_zone(terms, lambda some: some[-1]))
    case("zone", "only(x * 0 + 2 over year)", by_zone(terms, lambda _: 2))
    case("zone", "any(x > 7 over year)", by_zone(terms, lambda some: max(some) > 7))
    case("zone", "all(x > -3 over year)", by_zone(terms, lambda some: min(some) > -3))
    picks = {
        "previous year": (-9, 0, -1),
        "next year": (1, 9, 0),
        "year - 1": (-1, 0, 0),
        "year <= year - 1": (-9, 0, -1),
        "year >= year + 1": (1, 9, 0),
    }
    for pick, (start, stop, which) in picks.items():
        near = {(z, y): terms(z, range(y + start, y + stop)) for z in "abc" for y in YEARS}
        case("zone, year", f"x[{pick}]", {key: some[which] for key, some in near.items() if some})
    result = compute(rules, t="zone,year,x\n" + "".join(f"{z},{y},{value}\n" for (z, y), value in x.items()))
    for name, (formula, cells) in expected.items():
        assert dict(result[name]) == pytest.approx(cells), formula


FAULTY = """dimension year = 2021 to 2023
dimension part = p, q
dimension zone = north, south
gap[year] = 1, 0, 2
of[year] as part = 2021: p, otherwise: q
some[year to 2022] = 1, 3
method inverse(x)
    result = 1 / x
"""


@pytest.mark.parametrize(
    ("formula", "outcome"),
    [
        ("sum(1 / gap over year)", "division by zero"),
        ("count(1 / gap over year)", "division by zero"),
        ("sum(1 / gap over year where gap > 0)", 1.5),
        ("sum(gap over year where 1 / gap > 0)", "division by zero"),
        ("sum(1 / gap over latest 1 of year)", 0.5),
        ("sum(1 / gap over year dropping 1)", "division by zero"),
        ("sum(gap over latest 1 / gap[year = 2022] of year)", "division by zero"),
        ("sum(1 / gap over year by of)[p]", 1),
        ("sum(1 / gap over year by of)[q]", "division by zero"),
        ("sum(gap over year by (of where year > 2021))[q]", "has no value"),
        ("sum(some over year by (of where year < 2023))[q]", 3),
        ("sum(1 / gap over year so far)[year = 2021]", 1),
        ("sum(1 / gap over year so far)[year = 2023]", "division by zero"),
        ("sum(1 / gap over year onward)[year = 2023]", 0.5),
        ("sum(1 / gap over moving 2 of year)[year = 2023]", "division by zero"),
        ("sum(1 / gap over moving 1 of year)[year = 2023]", 0.5),
        ("sum(gap over moving 4 of year)[year = 2023] else 9", 9),
        ("sum(gap over moving 1.5 of year)[year = 2023] else 9", "cannot take 1.5"),
        ("product(1e200 + gap over year)", "too large"),
        ("product(1e200 + gap over year so far)[year = 2022]", "too large"),
        ("product(1e200 + gap over moving 2 of year)[year = 2022]", "too large"),
        ("average(gap weighted by gap - 1 over year)", "add up to 0"),
        ("average(gap weighted by some over year)", "has a value, but its weight"),
        ("average(some weighted by gap over year)", "gives a weight, but"),
        ("average(some weighted by 2023 - year over year)", 5 / 3),
        ("average(some weighted by gap over year where year < 2023)", 1),
        ("average((gap where gap > 5) weighted by gap over year) else 9", 9),
        ("only(gap over year)", "several different values"),
        ("only((0.3 + (0.1 + 0.2 - 0.3) * gap) over year)", 0.3),
        ("inverse(gap)[year = 2020 + 3]", 0.5),
        ("inverse(gap)[year = 2020 + 2] else 9", "division by zero"),
        ("inverse(gap)[previous year][year = 2023]", "division by zero"),
        ("gap[year = 1 / gap[year = 2022]] else 9", "division by zero"),
        ("gap[year = 2020 + 4]", "has no value for year = 2024"),
        ("some[year = 2020 + 3]", "has no value for year = 2023"),
        ("gap[year >= 2020 + 4]", "has no value for year >= 2024"),
        ("sum(gap[year = 2020 + some] over year)", 3),
    ],
)
def test_a_fault_counts_just_where_it_is_read(formula, outcome, compute):
    if isinstance(outcome, str):
        with pytest.raises(ReviewError, match=outcome):
            compute(f"{FAULTY}x = {formula}")
    else:
        assert compute(f"{FAULTY}x = {formula}")["x"] == pytest.approx(outcome)


CODES = """dimension small = p, q
dimension large = q, z, p
dimension year = 2021 to 2023
t[small, year] = p: 1, 2, 3, q: 40, 50, 60
w[year] = 1, 1, 2
gaps[small, year] = t where year > 2021
"""


@pytest.mark.parametrize(
    ("rule", "outcome"),
    [
        ("x[large in [p, q]] as small = large", ["q", "p"]),
        ("x[large] as small = (large where large <> z) else q", ["q", "q", "p"]),
        ("x[large] as small = large", "`z` is not a member of small"),
        ("x[large in [p, q]] = t[small = large, year = 2020 + 2]", [50, 2]),
        ("x[small, year from 2022] = t[small = small, year = year - 1]", [1, 2, 40, 50]),
        ("x[small] = average(t weighted by w over year)", [2.25, 52.5]),
        ("x[small] = average(w weighted by t over year)", [1.5, 1.4]),
        ("x[small] = average(t weighted by 2 over year)", [2, 50]),
        ("x[small] = sum(gaps over year)", [5, 110]),
        ("x[small] = count(w over year where t > 2)", [1, 3]),
        ("x[small] = sum(1 / (year - 2021) over year by small = if(year = 2021, p, q))\n    where small = q", [1.5]),
        ("x[small] = sum(w over year by small = (q where year > 2021))\n    where small = q", "has no value"),
        ("x[small] = only(gaps over year where year < 2022) else 9", [9, 9]),
    ],
)
def test_codes_of_other_dimensions_and_operands_of_other_shapes(rule, outcome, compute):
    if isinstance(outcome, str):
        with pytest.raises(ReviewError, match=outcome):
            compute(CODES + rule)
    else:
        assert compute(CODES + rule)["x"].tolist() == outcome


def test_many_keys_in_a_short_range_find_what_few_would(compute):
    rules = "dimension row = 0 to 4999\ndimension band = 100, 100.25, 103\nt[band] = 1, 2, 3\n"
    rules += "step[row] = round(row / 1000 down to 1)\n"
    result = compute(f"{rules}whole[row] = t[band <= 100 + step]\nhalves[row] = t[band <= 100 + step / 2]")
    assert result["whole"].tolist()[::1000] == [1, 2, 2, 3, 3]
    assert result["halves"].tolist()[::1000] == [1, 2, 2, 2, 2]


def test_a_weighted_average_of_records_is_absent_if_where_leaves_it_no_values(compute):
    rules = 'dimension row records\ndata "t.csv" [row]\n    v sparse\n    w sparse\n'
    rules += "a = average(v weighted by w over row where row = r2) else 9\n"
    rules += "b = average(v weighted by w over row where row = r3) else 9\n"
    result = compute(rules, t="row,v,w\nr1,1,1\nr2,,1\nr3,1,\n")
    assert (result["a"], result["b"]) == (9, 9)
