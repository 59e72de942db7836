"""Each parameter, selection and change of method has a step of its own, and periods come and go apart."""

import random

import pytest
from support import write_review


def steps(document, at=0):
    return [(each["title"], pytest.approx(each["effect"])) for each in document["bridges"][at]["steps"]]


def table(heading, rows):
    return heading + "\n" + "".join(f"{key},{value}\n" for key, value in rows.items())


@pytest.mark.parametrize(
    ("declaration", "periods"),
    [
        ("numbers every 1", ["2021", "2022", "2023", "2024"]),
        ("years", ["2021", "2022", "2023", "2024"]),
        ("", ["2021", "2022", "2023", "2024"]),
        ("quarters", ["2023Q2", "2023Q3", "2023Q4", "2024Q1"]),
        ("ordered", ["2023Q2", "2023Q3", "2023Q4", "2024Q1"]),
        ("months", ["2023-10", "2023-11", "2023-12", "2024-01"]),
        ("dates every 3 months", ["2023-06-30", "2023-09-30", "2023-12-31", "2024-03-31"]),
        ("= {} to {}", ["2021", "2022", "2023", "2024"]),
        ("= {0}, {2}, {1}", ["2021", "2022", "2023", "2024"]),
        ('quarters = "{}" to "{}"', ["2023Q2", "2023Q3", "2023Q4", "2024Q1"]),
    ],
)
def test_new_dropped_and_revised_periods_are_told_apart(review, diff, declaration, periods):
    def side(codes, losses):
        rules = f"""
            headline mean
            dimension period {declaration.format(codes[0], codes[-1], codes[1])}
            data "losses.csv" [period]
                losses
            mean = average(losses over period)
        """
        return review(rules, losses=table("period,losses", dict(zip(codes, losses, strict=True))))

    found = diff(side(periods[:3], [10, 20, 30]), side(periods[1:], [20, 36, 70]))
    added, dropped, revised = steps(found)
    assert added == (f"Period: {periods[3]} added, with its data", 130 / 4 - 20)
    assert dropped == (f"Period: {periods[0]} dropped, with its data", 40 - 130 / 4)
    assert revised[0].endswith(f"{periods[2]}: 30 to 36") and revised[1] == 2
    assert [each["alone"] for each in found["bridge"]["steps"]] == [12.5, 5, 2]


def test_periods_stay_together_where_the_review_cannot_run_between_them(edited, diff):
    rules = """
        headline y
        dimension year numbers every 1
        data "losses.csv" [year]
            losses
        weight[year] = 1, 3
        y = sum(weight * losses over year)
    """
    folders = edited(
        rules, "2021,10\n", "", "2022,20\n", "2022,20\n2023,40\n", losses="year,losses\n2021,10\n2022,20\n"
    )
    assert steps(diff(*folders)) == [("Year: 2023 added and 2021 dropped, with its data", 70)]


def test_a_new_diagonal_and_a_new_age_go_with_the_new_year(review, diff):
    rules = """
        headline total
        dimension year numbers every 1
        dimension age numbers
        data "triangle.csv" [year, age]
            paid across age
            sparse
        total = sum(paid[latest age] over year)
    """
    old = review(rules, triangle="year,12,24\n2022,10,15\n2023,12,\n")
    new = review(rules, triangle="year,12,24,36\n2022,11,15,18\n2023,12,19,\n2024,14,,\n")
    assert steps(diff(old, new)) == [
        ("Year: 2024 added, with its data and Age 36 added", 51 - 27),
        ("Paid, 2022, age 12: 10 to 11", 0),
    ]


@pytest.mark.parametrize(
    ("declaration", "old", "new"),
    [
        ('data "p.csv"\n    expense\n    profit', "expense,profit\n25%,5%\n", "expense,profit\n28%,12%\n"),
        (
            'dimension name\ndata "p.csv" [name]\n    value\n'
            'expense = value[name = "expense"]\nprofit = value[name = "profit"]',
            "name,value\nexpense,25%\nprofit,5%\n",
            "name,value\nprofit,12%\nexpense,28%\n",
        ),
        (
            'dimension year numbers\ndata "p.csv" [year]\n    e\n    p\n'
            "expense = e[year = 2024]\nprofit = p[year = 2024]",
            "year,e,p\n2024,25%,5%\n",
            "year,e,p\n2024,28%,12%\n",
        ),
    ],
)
def test_each_parameter_in_a_table_is_a_step(review, diff, declaration, old, new):
    rules = f"headline multiplier\n{declaration}\nmultiplier = 1 / (1 - expense - profit)\n"
    found = diff(review(rules, p=old), review(rules, p=new))
    assert [effect for _, effect in steps(found)] == [1 / 0.67 - 1 / 0.7, 1 / 0.6 - 1 / 0.67]
    assert len({each["name"] for each in found["bridge"]["steps"]}) == 2


def test_each_row_of_a_short_list_is_a_step(edited, diff):
    rules = 'headline y\ndimension item\ndata "p.csv" [item]\n    ratio\ny = 1 - sum(ratio over item)\n'
    found = diff(*edited(rules, "15%", "16%", ",5%", ",9%", p="item,ratio\nprofit,5%\ntax,3%\ncommission,15%\n"))
    assert [effect for _, effect in steps(found)] == [-0.01, -0.04]


def test_a_parameter_by_coverage_is_one_step(edited, diff):
    rules = """
        headline y
        dimension cover
        dimension name
        data "p.csv" [cover, name]
            value
        y = sum(value[name = "load"] * value[name = "trend"] over cover)
    """
    edits = ("load,1", "load,2", "trend,3", "trend,5")
    found = diff(*edited(rules, *edits, p="cover,name,value\nbi,load,1\npd,load,1\nbi,trend,3\npd,trend,3\n"))
    assert steps(found) == [("Value, load: 2 values revised", 6), ("Value, trend: 2 values revised", 8)]


@pytest.mark.parametrize("use", ["y = loaded", "include loaded"])
def test_each_named_argument_of_a_method_is_a_step(edited, diff, use):
    made = "result" if "=" in use else "y"
    rules = (
        f"headline y\nmethod loaded(x, fee = 0, load = 1)\n    {made} = (x + fee) * load\nk = 1\n{use}(k, load: 2)\n"
    )
    found = diff(*edited(rules, "load: 2", "fee: 3, load: 5", "k = 1", "k = 2"))
    assert [(each["effect"], each["alone"]) for each in found["bridge"]["steps"]] == [(6, 6), (12, 3), (5, 2)]


def test_a_period_that_one_table_drops_is_named(edited, diff):
    rules = 'headline y\ndimension year = 2021 to 2022\ndata "t.csv" [own year]\n    paid\ny = sum(paid over year)\n'
    found = diff(*edited(rules, "2021,1\n", "", t="year,paid\n2021,1\n2022,2\n"))
    assert steps(found) == [("Year: 2021 dropped from Paid", -1)]


def test_a_new_constant_does_not_tie_its_readers_together(edited, diff):
    rules = "headline y\nold = 7\na = old\nb = 2 * old\ny = a + b\n"
    found = diff(*edited(rules, "old = 7", "new = 1 + 9", "a = old", "a = new + 1", "2 * old", "3 * new"))
    assert [(e["name"], e["effect"], e["alone"]) for e in found["bridge"]["steps"]] == [
        ("a + new", 4, 4),
        ("b + old", 16, 16),
    ]


def test_a_change_that_another_needs_goes_ahead_of_it(edited, diff):
    rules = """
        headline y
        dimension year numbers every 1
        data "losses.csv" [year]
            losses
        base_year = 2021
        y = losses[latest year] / losses[year = base_year]
    """
    edits = ("2021,10\n", "", "2022,20\n", "2022,20\n2023,60\n", "= 2021", "= 2022")
    found = diff(*edited(rules, *edits, losses="year,losses\n2021,10\n2022,20\n"))
    assert steps(found) == [
        ("Year: 2023 added, with its data", 4),
        ("Base year: 2021 to 2022", -3),
        ("Year: 2021 dropped, with its data", 0),
    ]


def test_what_a_method_requires_holds_in_every_step(edited, diff):
    rules = """
        headline y
        method blend(a, b)
            result = 4 * a + 8 * b
            ensure a + b = 1 "The weights must add up"
        a = 0.25
        b = 0.75
        y = blend(a, b)
    """
    found = diff(*edited(rules, "a = 0.25", "a = 0.5", "b = 0.75", "b = 0.5"))
    assert [(each["name"], each["effect"]) for each in found["bridge"]["steps"]] == [("a + b", -1)]


@pytest.mark.parametrize("line", ["beside other", 'described as "near {other}"', "capped from other"])
def test_what_a_rule_only_mentions_ties_no_steps_together(edited, diff, line):
    rules = f'headline y\nother = 3\nk = 1\nselect s = 2 because "Why."\n    {line}\na = s + 1\ny = a * 10\n'
    found = diff(*edited(rules, "s + 1", "s + k + 1", "a * 10", "a * 20 * k"))
    assert [(each["name"], each["effect"]) for each in found["bridge"]["steps"]] == [("a", 10), ("y", 40)]


@pytest.mark.parametrize("codes", [True, False])
def test_the_records_of_a_new_year_go_with_it(review, diff, codes):
    def side(*rows):
        rules = """
            headline y
            dimension claim records
            dimension year numbers every 1
            data "premium.csv" [year]
                premium
            claims = data "claims.csv" [claim]
                year
                paid
            by_year[year] = sum(claims.paid over claim by year = claims.year)
            y = sum(by_year over year) / sum(premium over year)
        """
        claims = "".join(f"{row[0 if codes else 2 :]}\n" for row in rows)
        premium = table("year,premium", {row.split(",")[1]: 100 for row in rows})
        return review(rules, premium=premium, claims="claim," * codes + f"year,paid\n{claims}")

    found = diff(side("a,2021,10", "b,2022,20", "c,2022,30"), side("c,2022,30", "b,2022,25", "d,2023,90"))
    assert [effect for _, effect in steps(found)] == [150 / 300 - 60 / 200, 140 / 200 - 150 / 300, 5 / 200]


def test_every_change_is_in_a_step_or_has_no_effect(edited, diff, cli):
    rules = 'headline y, z\na = 1\nb = 2\nc = 3\ny = a + 0 * c\nz = b\nrequire a > 0 "Above zero"\n'
    folders = edited(rules, "a = 1", "a = 5", "b = 2", "b = 3", "c = 3", "c = 4", "a > 0", "a > 2")
    assert [each["no_effect"] for each in diff(*folders)["bridges"]] == [
        ["b", "c", "Above zero"],
        ["a", "c", "Above zero"],
    ]
    assert "No effect: changes 1, 3, 4." in cli("diff", *folders).out


ROLLED = """
headline y
dimension year numbers every 1
dimension zone
dimension group = a, b
data "losses.csv" [zone, year]
    losses
    premium
data "zones.csv" [zone]
    kind as group
factor[group] = 1, 3
y = sum(losses * factor[kind] over [zone, year]) / sum(premium over [zone, year])
"""


@pytest.mark.parametrize("seed", range(12))
def test_every_step_on_mixed_data_is_plain_arithmetic(seed, tmp_path, diff):
    chance = random.Random(seed)
    years = [range(2020, 2023), range(2020 + chance.randint(0, 2), 2023 + chance.randint(0, 2))]
    zones = [["n", "s"], chance.choice([["n", "s"], ["e", "n", "s"], ["s"]])]
    kinds = [{zone: chance.choice("ab") for zone in each} for each in zones]
    cells = [
        {(z, y): (chance.randint(1, 2), chance.randint(4, 5)) for z in zones[at] for y in years[at]} for at in (0, 1)
    ]
    for at in (0, 1):
        rows = table("zone,year,losses,premium", {f"{z},{y}": f"{a},{b}" for (z, y), (a, b) in cells[at].items()})
        write_review(tmp_path / str(at), ROLLED, losses=rows, zones=table("zone,kind", kinds[at]))

    def plain(made):
        kept = {y for y in years[0] if y in years[1] or "dropped" not in made} | set(
            years[1] if "added" in made else ()
        )

        def value(key, column):
            side = (
                cells[1]
                if key not in cells[0] or (key in cells[1] and ("Losses", "Premium")[column] in made)
                else cells[0]
            )
            return side[key][column]

        kind = kinds[1] | kinds[0] | {zone: each for zone, each in kinds[1].items() if f"Kind, {zone}" in made}
        keys = [(z, y) for z in zones["Zone" in made] for y in kept]
        return sum(value(k, 0) * {"a": 1, "b": 3}[kind[k[0]]] for k in keys) / sum(value(k, 1) for k in keys)

    made = set()
    for step in diff("0", "1")["bridge"]["steps"]:
        subject, _, said = step["title"].partition(": ")
        made |= {"added", "dropped"} & set(said.replace(",", "").split()) if subject == "Year" else {subject}
        made |= {subject.partition(",")[0]}
        assert step["value"] == pytest.approx(plain(made))
    assert made
