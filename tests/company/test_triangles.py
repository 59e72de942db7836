"""Triangles in every layout: a slip brings a message that says what it is, and a sound triangle brings none."""

import re

import pytest
import ratewright
from support import write_review

OPENING = """
use methods.development, methods.triangles, methods.ultimates
dimension year {year}
dimension age {age}
data "losses.csv" [year, age]
    paid across age
    sparse
"""
LINKS = "link[age] = volume_weighted_link({})\n    sparse\n"
LADDER = LINKS.format("paid") + "developed = chain_ladder(paid, link)\n"
WHOLE = "12,24,36,48 / 2021,100,150,180,189 / 2022,120,180,216 / 2023,140,210 / 2024,200"
MID_YEAR = "6,12,18,24,30,36,42 / 2021,,100,,150,,180,185 / 2022,,120,,180,200 / 2023,,140,178 / 2024,70"
MID_YEAR_IN_COLUMNS = "12,24,36,48 / 2021,100,150,180,185 / 2022,120,180,200 / 2023,140,178 / 2024,70"
SQUARE = "12,24,36,48 / 2021,100,150,180,189 / 2022,120,180,216,216 / 2023,140,210,210,210 / 2024,200,200,200,200"


@pytest.fixture
def run(tmp_path, cli):
    def run(table, rules, year="numbers every 1", age="numbers"):
        rows = [each.split(",") for each in f"year,{table}".split(" / ")]
        text = "".join(",".join(row + [""] * (len(rows[0]) - len(row))) + "\n" for row in rows)
        folder = write_review(tmp_path / "review", OPENING.format(year=year, age=age) + rules, losses=text)
        outcome = cli("check", folder)
        outcome.figure = lambda name: ratewright.load(folder).run()[name]
        return outcome

    return run


def ultimates(outcome):
    assert outcome.err == ""
    return [value for _, value in sorted(dict(outcome.figure("developed.ultimate")).items())]


SLIPS = {
    "repeats": (SQUARE, "without changing"),
    "repeats from the second age": (SQUARE.rpartition(" / ")[0], "without changing"),
    "zeros": ("12,24,36 / 2022,100,150,180 / 2023,120,180,0 / 2024,140,0,0", "ends in 0"),
    "a stray cell": (WHOLE.replace("216", "216,0"), "not on one diagonal"),
    "a stray cell in the latest year": (WHOLE + ",200", "on one diagonal|lacks its latest"),
    "a cell short": (WHOLE.replace(",216", ""), "on one diagonal|lacks its latest"),
    "a hole": (WHOLE.replace("100,150", "100,"), "has a gap"),
    "no first amount": (WHOLE.replace("2022,120", "2022,"), "starts at a later age"),
    "no column": ("12,24,36,48 / 2011,100,,180,189 / 2012,120,,216,220", "skips an age"),
    "valuation years": ("2022,2023,2024 / 2022,100,150,180 / 2023,,120,180 / 2024,,,140", "by_age"),
    "mid-year": (MID_YEAR, "at other ages than the rest"),
    "increments": ("12,24,36 / 2022,100,50,15 / 2023,120,60 / 2024,140", "as increments do"),
    "slow increments": (
        "12,24,36,48,60 / 2020,100,140,150,120,80 / 2021,100,140,150,120 / 2022,100,140,150 / 2023,100,140 / 2024,100",
        "as increments do",
    ),
}


@pytest.mark.parametrize(
    "use",
    ["volume_weighted_link(paid)", "link_volume(paid)", "latest_average(link_ratios(paid))"],
)
@pytest.mark.parametrize("slip", SLIPS)
def test_each_method_of_a_triangle_notices_a_slip(run, use, slip):
    table, words = SLIPS[slip]
    age = "= 12 to 48 every 12" if slip == "no column" else "numbers"
    assert re.search(words, run(table, f"x[age] = {use}\n    sparse", age=age).err)


SOUND = {
    "whole": WHOLE,
    "one year": "12,24 / 2023,100,150",
    "one age": "12 / 2023,100 / 2024,120",
    "more years than ages": "12,24 / 2021,100,150 / 2022,100,140 / 2023,100,160 / 2024,100",
    "latest diagonals only": "12,24,36,48 / 2021,,,180,189 / 2022,,180,216 / 2023,140,210 / 2024,200",
    "run-off": "12,24,36,48 / 2019,100,150,180,189 / 2020,120,180,216 / 2021,140,210",
    "old and settled": "12,24,36,48,60 / 2010,90,99,100,101,101 / 2011,80,88,89,89,89 / 2012,70,75,75,75,75",
    "heavy salvage": "12,24,36,48 / 2021,100,80,76,75 / 2022,120,95,91 / 2023,140,113 / 2024,200",
    "one claim taken down": "12,24,36,48 / 2021,100,900,500,510 / 2022,120,180,216 / 2023,140,210 / 2024,200",
    "nothing yet": WHOLE.replace("2024,200", "2024,0"),
    "half-yearly ages": "6,12,18,24,30 / 2022,4,10,13,15,16 / 2023,5,11,14 / 2024,6",
    "ages that widen": "6,12,18,24,36,48 / 2021,4,10,13,15,16,17 / 2022,4,10,13,15,16 / 2023,5,11,14,16 / 2024,6,12",
}


@pytest.mark.parametrize("shape", SOUND)
def test_a_sound_triangle_brings_no_message(run, shape):
    rules = LINKS.format("paid") + "diagonal = latest_diagonal(paid)" if shape == "one age" else LADDER
    outcome = run(SOUND[shape], rules)
    assert (outcome.status, outcome.err) == (0, "")


def test_years_and_ages_may_be_codes(run):
    outcome = run("a,b / x,100,150 / y,100", LINKS.format("paid"), year="ordered", age="ordered = a, b")
    assert (outcome.err, outcome.figure("link")["a"]) == ("", 1.5)


@pytest.mark.parametrize("year", ["numbers", "numbers every 1"])
@pytest.mark.parametrize("row", [" / 2022,120,180,216", " / 2023,140,210"])
def test_a_missing_year_is_noticed(run, row, year):
    table = WHOLE.replace("48 /", "48,60 / 2020,90,135,162,170,171 /").replace(row, "")
    assert "year" in run(table, LADDER, year=year).err
    assert "no row for the year before" in run(table, "t = valued_triangle(paid)", year=year).err


@pytest.mark.parametrize(
    ("links", "tail", "words"),
    [("12: 1.5, 24: 1.2", 1, "stop before the triangle"), ("12: 1.5, 36: 1.05", 1, "A link must be selected")],
)
def test_links_that_do_not_cover_the_triangle(run, links, tail, words):
    assert words in run(WHOLE, f"link[age] = {links}\n    sparse\nx = chain_ladder(paid, link, tail: {tail})").err


def test_links_may_stop_where_development_has(run):
    rules = "link[age] = 12: 1.5, 24: 1.2\n    sparse\ndeveloped = chain_ladder(paid, link)"
    assert ultimates(run(WHOLE.replace("189", "180"), rules)) == pytest.approx([180, 216, 252, 360])


@pytest.mark.parametrize("method", ["volume_weighted_link({}", "latest_average(link_ratios({})"])
@pytest.mark.parametrize(
    ("excluded", "warns"),
    [
        ("year = 2022 and age = 12 and side = b", False),
        ("year = 2022", False),
        ("no", False),
        ("year = 2022 and age = 15", True),
        ("year = 2024", True),
        ("year = 2022 and age = 36", True),
    ],
)
def test_an_exclusion_must_match_a_link(run, method, excluded, warns):
    use = f"{method.format('both')}, excluded: {excluded})"
    rules = f"dimension side = a, b\nboth[side, year, age] = paid\n    sparse\nx[side, age] = {use}\n    sparse"
    assert ("Nothing is left out" in run(WHOLE, rules).err) == warns


@pytest.mark.parametrize(
    ("year", "valued"), [("numbers", "2024-12-31"), ("numbers every 1", "absent"), ("= 2021 to 2025", "2025-01-01 - 1")]
)
def test_a_date_cuts_a_square_down_to_its_triangle(run, year, valued):
    rules = f"t = valued_triangle(paid, {valued})\n{LINKS.format('t.regular')}developed = chain_ladder(t.regular, link)"
    outcome = run(WHOLE if valued == "absent" else SQUARE, rules, year=year)
    assert ultimates(outcome) == pytest.approx([189, 216 * 1.05, 210 * 1.26, 200 * 1.89])
    assert str(outcome.figure("t.valuation_date")) == "2024-12-31"


@pytest.mark.parametrize(
    ("table", "arguments", "words"),
    [
        (WHOLE, "2025-12-31", "no amount at the valuation date"),
        (WHOLE, "2024-06-30", "no amount at the valuation date"),
        (WHOLE, "2023-12-31", "after its valuation date"),
        (WHOLE, "2019-12-31", "no amount as early"),
        (WHOLE, "last_diagonal: next_age", "needs its date"),
        (WHOLE.replace(",216", ""), "absent", "no amount at the valuation date"),
        (WHOLE.replace("216", "216,0"), "absent", "later than the latest year's"),
        (WHOLE.replace(" / 2024,200", ""), "2024-12-31", "no row for the last year"),
        (WHOLE.replace("12,24,36,48", "1,2,3,4"), "2024-12-31", "age_unit"),
        (SQUARE, "absent", "without changing"),
    ],
)
def test_a_triangle_that_does_not_fit_its_date(run, table, arguments, words):
    assert words in run(table, f"t = valued_triangle(paid, {arguments})").err


@pytest.mark.parametrize(
    ("table", "arguments"),
    [(MID_YEAR, "absent"), (MID_YEAR, "2024-06-30"), (MID_YEAR_IN_COLUMNS, "2024-06-30, last_diagonal: next_age")],
)
def test_a_mid_year_diagonal_gets_interpolated_factors(run, table, arguments):
    rules = f"t = valued_triangle(paid, {arguments})\n{LINKS.format('t.regular')}"
    rules += "ratio[year, age] = link_ratios(t.regular)\n    sparse\n"
    at_12, at_24, at_36 = 1 / (1.5 * 1.2 * 1.05), 1 / (1.2 * 1.05), 1 / 1.05
    expected = [185 * 1.05, 200 * 2 / (at_24 + at_36), 178 * 2 / (at_12 + at_24), 70 * 5]
    ladder = "developed = interpolated_chain_ladder(t, link, tail: 1.05{})"
    assert ultimates(run(table, rules + ladder.format(", early: 5"))) == pytest.approx(expected)
    assert "before the first factor" in run(table, rules + ladder.format("")).err


def test_quarters_by_quarters(review):
    rules = """
        use methods.development, methods.triangles, methods.ultimates
        dimension quarter quarters = "2024Q2" to "2024Q4"
        dimension age = 1 to 3
        paid[quarter, age] = quarter "2024Q2": 10, 20, 30, quarter "2024Q3": 20, 40, quarter "2024Q4" age 1: 30
            sparse
        t = valued_triangle(paid, max(last_day(quarter) over quarter), year: quarter, age_unit: 3)
        link[age] = volume_weighted_link(t.regular, year: quarter)
            sparse
        developed = interpolated_chain_ladder(t, link, year: quarter)
    """
    result = ratewright.load(review(rules)).run()
    assert (list(result["developed.ultimate"]), list(result.warnings)) == ([30, 60, 90], [])


def test_valuation_years_become_ages(run):
    rules = "dimension lag = 12 to 36 every 12\n"
    rules += "aged[year, lag] = by_age(paid over age, date(age, 12, 31), date(year, 1, 1), age: lag)\n    sparse\n"
    rules += (
        "link[lag] = volume_weighted_link(aged, age: lag)\n    sparse\ndeveloped = chain_ladder(aged, link, age: lag)"
    )
    table = SLIPS["valuation years"][0]
    assert ultimates(run(table, rules)) == pytest.approx([180, 216, 252])
    assert "before it began" in run(table, rules.replace("12, 31", "1, 1").replace("(age,", "(age - 1,")).err


def test_increments_are_added_up_once(run):
    rules = "total[year, age] = to_cumulative(paid)\n    sparse\n" + LADDER.replace("paid", "total")
    assert ultimates(run(SLIPS["increments"][0], rules)) == pytest.approx([165, 198, 231])
    assert "cumulative already" in run(WHOLE, rules).err


@pytest.mark.parametrize(
    ("factors", "words"),
    [("2, 1.25, 1.1, 1.05", ""), ("2, 1.25, 1", ""), ("2, 1.25", "stop well before"), ("40%, 80%, 90%, 1", "share")],
)
def test_benchmark_factors(run, factors, words):
    rules = f"given[age] = {factors}\n    sparse\nd = latest_diagonal(paid)\n"
    outcome = run(WHOLE, rules + "developed = chain_ladder_from_factors(d.latest, d.latest_age, given)")
    assert words in outcome.err
    if not words:
        assert ultimates(outcome)[2:] == pytest.approx([262.5, 400])


PEER_TRIANGLE = (
    "12,24,36,48,60 / 2019,962,1281,1418,1473,1497 / 2020,1004,1362,1494,1561 / 2021,1121,1466,1635 / 2022,1168,1597"
    " / 2023,1297"
)
# From chainladder 0.10.1: CapeCod(trend, decay) and Benktander(apriori=0.65, n_iters), with the premium as weights.
COD = "c = cape_cod(d.latest, d.factor, premium, trend: {} ^ (2023 - year), decay: {})\nx[year] = c.ultimate"
PEER = {
    COD.format(1, 1): [1497, 1586.918769, 1730.665887, 1866.600253, 2016.034156],
    COD.format(1.05, 1): [1497, 1585.797967, 1731.10547, 1881.381014, 2093.377759],
    COD.format(1.05, 0.75): [1497, 1586.025527, 1731.075983, 1878.449432, 2079.408597],
    COD.format(1, 0.5): [1497, 1586.667539, 1730.834008, 1869.463277, 2028.597736],
    **{
        f"x[year] = benktander(d.latest, d.factor, 65% * premium, passes: {passes})": values
        for passes, values in {
            1: [1497, 1586.114228, 1727.696336, 1858.231632, 1993.714725],
            2: [1497, 1586.428685, 1731.057052, 1869.360928, 2021.898448],
            3: [1497, 1586.433726, 1731.243903, 1870.992149, 2032.145821],
        }.items()
    },
}


@pytest.mark.parametrize("use", PEER, ids=range(len(PEER)))
def test_cape_cod_and_benktander_agree_with_a_peer_library(run, use):
    rules = LINKS.format("paid") + "d = chain_ladder(paid, link)\npremium[year] = 2300, 2410, 2565, 2742, 2948\n"
    outcome = run(PEER_TRIANGLE, rules + use)
    assert outcome.err == ""
    assert list(dict(outcome.figure("x")).values()) == pytest.approx(PEER[use], abs=1e-6)


def test_a_year_without_a_value_still_counts_in_the_distance(run):
    rules = "value[year] = 2021: 8, 2023: 1\n    sparse\nx[year] = decayed_sum(value, decay: 0.5)\n    sparse"
    assert dict(run(WHOLE, rules).figure("x")) == {2021: 8.25, 2023: 3}
