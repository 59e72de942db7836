"""An `amend` gives what the same change would give if it were typed into a copy of the rule."""

import random

import pytest
import ratewright
from ratewright.cli.live import LiveReview
from ratewright.cli.preview.edits import edited_texts, edits_for
from ratewright.cli.preview.fields import fields_of
from support import write_review

CODES, YEARS = ["1", "01", "001", "1.0", "north"], [2021, 2022, 2023, 2024]
HEAD = f"""dimension zone codes = {", ".join(CODES)}
dimension year = 2021 to 2024
rate[zone, year] =
"""
CELLS = [(zone, year) for zone in CODES for year in YEARS]
# Each condition in several spellings, and as Python.
WHENS = {
    ("when year > 2023", "when 2023 < year", "when (year > 2_023.0)"): lambda zone, year: year > 2023,
    ("when zone = 1", 'when zone = "1"'): lambda zone, year: zone == "1",
    ("when zone = 01 and year < 2023", "when year < 2023 and zone = 01"): lambda zone, year: (
        zone == "01" and year < 2023
    ),
}


def spelled(heading, chance):
    """A heading is one of WHENS, `otherwise`, or some zones with a range of years."""
    if heading == "otherwise" or heading in WHENS:
        return heading if heading == "otherwise" else chance.choice(heading)
    zones = [
        f'"{each}"' if chance.random() < 0.5 else each for each in chance.sample(sorted(heading[0]), len(heading[0]))
    ]
    years = heading[1] and chance.choice(
        [f"{heading[1][0]} to {heading[1][-1]}", " or ".join(map(str, heading[1][::-1]))]
    )
    parts = [chance.choice(["", "zone "]) + " or ".join(zones), *([f"year {years}"] if years else [])]
    return " ".join(chance.sample(parts, len(parts)))


def covers(heading, zone, year):
    if heading == "otherwise" or heading in WHENS:
        return heading == "otherwise" or WHENS[heading](zone, year)
    return zone in heading[0] and (not heading[1] or year in heading[1])


@pytest.mark.parametrize("seed", range(40))
def test_amendments_equal_the_rule_written_out(seed, tmp_path):
    chance = random.Random(seed)
    zones = chance.sample(CODES, len(CODES))
    groups = [(frozenset(zones[:2]), ()), (frozenset(zones[2:3]), (2021, 2022)), (frozenset(zones[2:4]), (2023, 2024))]
    headings = [*chance.sample([*groups, *WHENS], 5), "otherwise"]
    branches = {heading: number for number, heading in enumerate(headings)}
    write_review(tmp_path / "0", HEAD + "".join(f"    {spelled(h, chance)}: {n}\n" for h, n in branches.items()))
    for layer in (1, 2):
        # A new heading of members comes last, since one that has cut into another changes what that one means.
        choices = [*headings, *WHENS, *[(frozenset(zones[:1]), ())] * (layer == 2)]
        changes = {each: 100 * layer + n for n, each in enumerate(chance.sample(list(dict.fromkeys(choices)), 3))}
        lines = "".join(f"    {spelled(h, chance)}: {n}\n" for h, n in changes.items())
        folder = write_review(tmp_path / str(layer), f'extends "../{layer - 1}"\namend rate\n{lines}')
        branches = {h: n for h, n in changes.items() if h not in branches} | branches | changes
        rate = ratewright.load(folder).run()["rate"]
        assert [rate[cell] for cell in CELLS] == [next(n for h, n in branches.items() if covers(h, *c)) for c in CELLS]


PERILS = """dimension peril = fire, wind, theft, flood
rate[peril] =
    fire: 10
    wind or theft: 20
    otherwise: 30
"""


@pytest.mark.parametrize("folder", ["amended", "later"])
def test_the_preview_changes_just_the_cells_that_are_left_to_an_amended_branch(folder, tmp_path):
    write_review(tmp_path / "first", PERILS)
    write_review(tmp_path / "amended", 'extends "../first"\namend rate\n    wind: 25\n')
    write_review(tmp_path / "later", 'extends "../amended"\n')
    live = LiveReview(tmp_path / folder)
    saved = live.compute()
    fields = fields_of(saved)
    for typed, rates in [
        ({"wind or theft": "21"}, [10, 25, 21, 30]),
        ({"wind": "26", "wind or theft": "22"}, [10, 26, 22, 30]),
    ]:
        edits = edits_for(saved.sources, {fields[f"rate:{heading}"]: value for heading, value in typed.items()})
        assert live.compute(edited_texts(edits)).run.array("rate").tolist() == rates


def test_a_respelled_heading_is_no_change(tmp_path, cli):
    write_review(tmp_path / "first", PERILS)
    write_review(tmp_path / "second", 'extends "../first"\namend rate\n    peril theft or "wind": 20\n')
    assert '"changes": []' in cli("diff", "first", "second", "--json").out
