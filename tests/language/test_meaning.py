"""What each construct computes. Expected values are worked by hand."""

from datetime import date

import pytest
from ratewright import ReviewError

YEARS = "dimension year = 2016 to 2020\nx[year] = 2, 8, 4, 10, 6\ngappy[year] = x where year <> 2018\n"


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("1 + 2 * 3 ^ 2 / 6 - -1", 5),
        ("2 ^ -1", 0.5),
        ("2.9% = 0.029", True),
        ("min(3, 1, 2) + max(3, 1, 2) + abs(-1)", 5),
        ("absent + 1 else 7", 7),
        ("1 ^ absent else absent ^ 0 else 7", 7),
        ("(1 where 1 > 2) else 3", 3),
        ("if(1 = 1, 5, 1 / 0)", 5),
        ("1 > 2 and 1 / 0 > 1", False),
        ("1 < 2 or absent > 1", True),
        ("(1 / 0) * absent else 4", 4),
        ("date(2019, 14, 0)", date(2020, 1, 31)),
        ("add_months(2020-01-31, 1)", date(2020, 2, 29)),
        ("add_months(1969-03-31, -13)", date(1968, 2, 29)),
        ("(absent + 1) else 2020-01-01", date(2020, 1, 1)),
        ("2020-03-01 - 2020-02-01", 29),
        ("year(1950-12-31) + month(1950-12-31) + day(1950-12-31)", 1993),
        ("round(normal_quantile(97.5%) to 0.00001)", 1.95996),
        ("sum(x over year)", 30),
        ("product(gappy over year)", 960),
        ("count(gappy over year)", 4),
        ("average(x over year dropping 1)", 6),
        ("average(x over year dropping 2)", 6),
        ("average(x over year dropping 3) else -1", -1),
        ("sum(gappy over latest 3 of year)", 24),
        ("sum(x over latest 2 of year where x < 7)", 10),
        ("sum(x over year where x > 99) else -1", -1),
        ("average(x weighted by year - 2016 over year)", 7),
        ("average(gappy weighted by if(year = 2018, 0, 1) over year)", 6.5),
        ("any(x > 9 over year) and not all(x > 9 over year)", True),
        ("only(year over year where x = 4)", 2018),
        ("sum(gappy over year so far)[2019]", 20),
        ("product(x over year onward)[2019]", 60),
        ("max(x over year so far)[2018]", 8),
        ("gappy[previous year][2019]", 8),
        ("gappy[year - 1][2019] else -1", -1),
        ("gappy[next year][2017]", 10),
        ("x[previous year][2016] exists", False),
        ("(x where x < 9)[first year] + (x where x > 7)[latest year]", 12),
        ("gappy[year <= 2018.5] + gappy[year >= 2017.5]", 18),
        ("x[year = (2017 where year = 2016) else year][2016]", 8),
        ("x[year <= 2000] else -1", -1),
        ("sum(x over year where year in [2016, 2020])", 8),
        ("sum(x over year where year not in gappy)", 4),
    ],
)
def test_formula(formula, expected, compute):
    assert compute(f"{YEARS}answer = {formula}")["answer"] == expected


@pytest.mark.parametrize(
    "formula",
    [
        "1 / 0 else 5",
        "(1 / 0) exists",
        "sum(1 / (x - 4) over year)",
        "count(1 / (x - 4) over year)",
        "average(1 / (x - 4) over year dropping 1)",
        "sum(x over year where 1 / (x - 4) > 0)",
        "sum(gappy[year = x * 0 + 2018] over year) else 0",
        "min(1 / 0, 1)",
        "if(1 / 0 > 1, 1, 2)",
        "sum(1 / (x - 2) over year so far)[2020]",
        "exp(1000)",
        "1e308 * 10",
        "(0 - 8) ^ 0.5",
        "date(2020, 1.5, 1)",
        "add_months(2020-01-01, 1e9)",
        "round(5 to x[2016] - 2)",
        "only(x over year)",
        "average(x weighted by x * 0 over year)",
        "normal_quantile(1)",
    ],
)
def test_a_fault_is_never_hidden(formula, compute):
    with pytest.raises(ReviewError, match="`answer` cannot be computed"):
        compute(f"{YEARS}answer = {formula}\n    sparse")


def test_keywords_serve_as_names(compute):
    result = compute("""
        dimension method = data, select
        dimension limit = 1, 2
        latest[method] = data: 1, select: 2
        review = 3
        round = 4
        next[limit] = limit * review
        total = sum(latest over method) + next[latest limit] + round
    """)
    assert result["total"] == 13


def test_roll_up_by_several_computed_keys(compute):
    result = compute(
        """
        dimension claim
        dimension year = 2020, 2021
        dimension size = 0, 100
        dimension state = nm, tx
        claims = data "claims.csv" [claim]
            occurred as date
            amount
            state
        paid[year, state] = sum(claims.amount over claim by [year = year(claims.occurred), claims.state]) else 0
        largest[size] = max(claims.amount over claim by size <= claims.amount)
        """,
        claims="claim,occurred,amount,state\na,2020-05-01,10,nm\nb,2020-12-31,100,nm\nc,2021-01-01,99,tx\n",
    )
    assert result["paid"].to_dict() == {(2020, "nm"): 110, (2020, "tx"): 0, (2021, "nm"): 0, (2021, "tx"): 99}
    assert result["largest"].to_dict() == {0: 99, 100: 100}


def test_two_rules_read_each_other_backward(compute):
    result = compute("""
        dimension age = 12 to 48 every 12
        a[age] = (b[age + 12] else 1) * 2
        b[age] = a + 1
    """)
    assert result["a"].tolist() == [30, 14, 6, 2]


def test_updates_see_the_newest_values(compute):
    result = compute("""
        repeat until unchanged, at most 3 passes, then keep the last
            a starts at 1
            b starts at 1
            next a = total
            next b = total
        total = a + b
    """)
    assert (result["a"], result["b"], result["total"]) == (13, 21, 34)


def test_each_slice_stops_by_itself(compute):
    result = compute("""
        dimension side = near, far
        begin[side] = 1, 8
        repeat until settled within 0.6, at most 10 passes
            gap[side] starts at begin
            next gap = gap / 2
    """)
    assert result["gap"].tolist() == [0.5, 0.5]


def test_loops_nest(compute):
    result = compute("""
        repeat until unchanged, at most 3 passes, then keep the last
            outer starts at 1
            repeat until unchanged, at most 100 passes
                inner starts at 0
                next inner = min(inner + 1, outer)
            next outer = outer + inner
    """)
    assert (result["outer"], result["inner"]) == (8, 8)


def test_a_rerun_copies_a_loop_and_a_recurrence(compute):
    result = compute("""
        dimension year = 1 to 3
        growth = 2
        level[year] = (level[previous year] else 1) * growth
        repeat until unchanged, at most 100 passes
            reached starts at 0
            next reached = min(reached + 1, level[latest year])
        faster = reached with growth = 3
        twice = faster - (reached with growth = 1)
    """)
    assert (result["reached"], result["faster"], result["twice"]) == (8, 27, 26)


def test_a_method_cannot_absorb_a_circle_into_its_loop(compute):
    with pytest.raises(ReviewError, match="is computed from itself"):
        compute("""
            method settle(goal)
                repeat until unchanged, at most 5 passes
                    value starts at 0
                    next value = goal
            found = settle(aim)
            aim = found.value + 1
        """)


def test_a_method_in_a_branch_not_taken_does_no_harm(compute):
    result = compute("""
        use methods.credibility
        dimension class = empty, full
        volume[class] = 0, 300
        z[class] = if(volume = 0, 0, volume_rule(volume, k: volume))
    """)
    assert result["z"].tolist() == [0, 0.5]


def test_generated_members(compute):
    result = compute("""
        dimension level = 0.00 to 0.10 every 0.05
        dimension quarter = 2019-12-31 to 2020-06-30 every 3 months
        dimension group = 08 to 10
        by_level[level] = level
        by_quarter[quarter] = day(quarter)
        by_group[group] = 1, 2, 3
    """)
    assert result["by_level[level=0.1]"] == 0.1
    assert result["by_quarter"].tolist() == [31, 31, 30]
    assert result["by_group"].to_dict() == {"08": 1, "09": 2, "10": 3}


@pytest.mark.parametrize(
    ("keys", "rows", "complaint"),
    [
        ("[line, own year]", ["a,1", "a,2", "b,1", "b,2"], None),
        ("[line, own year]", ["a,1", "a,3", "b,1", "b,3"], r"no rows for \[line=a, year=2\]"),
        ("[line, own year]", ["a,1", "a,2", "b,1"], r"no row for \[line=b, year=2\]"),
        ("[line, year]\n    sparse\n    unbroken year", ["a,1", "b,3", "b,4"], None),
        ("[line, year]\n    sparse\n    unbroken year", ["a,1", "b,2", "b,4"], r"no row for \[line=b, year=3\]"),
    ],
)
def test_what_a_table_covers(keys, rows, complaint, compute):
    rules = f'dimension line\ndimension year = 1 to 4\ndata "t.csv" {keys}\n    amount\n'
    table = "line,year,amount\n" + "".join(f"{row},5\n" for row in rows)
    if complaint:
        with pytest.raises(ReviewError, match=complaint):
            compute(rules, t=table)
    else:
        assert compute(rules, t=table)["amount"].sum() == 5 * len(rows)


def test_methods_build_on_each_other(compute):
    result = compute("""
        dimension use = work, play
        dimension area = town, country
        claims[use, area] = work: 1, 2, play: 3, 4
        method totals(amount, by: dimensions)
            for each d in by
                d.total = sum(amount over by except d)
        method shares(amount, by: dimensions)
            sums = totals(amount, by)
            for each d in by
                d.share = sums.d.total / sum(amount over by)
        module auto
            include shares(claims, by: [use, area])
    """)
    assert (result["auto.use.share[use=work]"], result["auto.area.share[area=town]"]) == (0.3, 0.4)


def test_a_bare_member_as_an_argument(compute):
    result = compute("""
        dimension area = town, country
        rate[area] = 6, 4
        method rebased(value, by: dimension, base)
            result = value / value[by = base]
        relativity[area] = rebased(rate over area, base: country)
    """)
    assert result["relativity"].tolist() == [1.5, 1]


def test_an_ordered_union_is_sorted(compute):
    result = compute("""
        dimension rated codes = 10, 30
        dimension unrated codes = 20
        dimension class ordered = rated + unrated
        place[class] = count(class over class so far)
    """)
    assert result["place"].to_dict() == {"10": 1, "20": 2, "30": 3}


def test_a_selection_that_applies_to_no_cell_warns(compute):
    result = compute("""
        dimension age = 12 to 36 every 12
        link[age to 24] = 1.5, 1.2
        select chosen like link = link
            24: 1.1 because "In use."
            36: 1.05 because "Left over."
    """)
    assert [each.splitlines()[0] for each in result.warnings] == [
        "warning: The selection for `36` applies to no cell of `chosen`."
    ]


def test_a_fault_that_spreads_names_the_cell_where_it_arose(compute):
    with pytest.raises(ReviewError, match=r"ln\(0\) is not defined at \[year=2020\]"):
        compute(f"{YEARS}answer[year] = sum(ln(abs(x - 6)) over year onward)")


def test_signed_headings(compute):
    result = compute("dimension step = -10 to 10 every 5\nsmall[step] = -5 to +5: 1, otherwise: 0")
    assert result["small"].tolist() == [0, 1, 1, 1, 0]


def test_a_capped_whole_number_shows_its_decimals(review, cli):
    outcome = cli("run", review("headline rate\nrate = 14\n    at most 10 * 1.25"), "--format", "csv")
    assert outcome.out.splitlines()[1].split() == ["Rate", "12.5"]
