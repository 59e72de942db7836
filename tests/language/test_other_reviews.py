"""Reading last year's figures, and the selections that this year inherits from it."""

import pytest
import ratewright
from support import write_review

LAST = """
dimension zone
dimension year numbers every 1
data "experience.csv" [zone, year]
    premium
    losses
target = 50%
indicated[zone] = sum(losses over year) / sum(premium over year) / target - 1
    show +0.0%
overall = average(indicated over zone)
select selected[zone] = indicated
    north: +5% because "Competition."
"""
OLD = "zone,year,premium,losses\nnorth,2022,100,50\nnorth,2023,100,70\nsouth,2022,200,80\nsouth,2023,200,120\n"
NEW = "zone,year,premium,losses\nnorth,2023,100,70\nnorth,2024,100,90\nwest,2023,300,150\nwest,2024,300,150\n"
READS = 'extends "../2024"\nconfirm selected\nlast_year = review "../2024"\n'


@pytest.fixture
def later(tmp_path):
    write_review(tmp_path / "2024", LAST, experience=OLD)

    def run(rules, year=2025, experience=NEW):
        return ratewright.load(write_review(tmp_path / str(year), rules, experience=experience)).run()

    return run


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("overall - last_year.overall", (1 + 0.25) / 2 - 0.1),
        ("(indicated - last_year.indicated)[north]", 1 - 0.2),
        ("(last_year.indicated)[west] else 7", 7),
        ("last_year.indicated[south]", 0),
        ("last_year.losses[north, year = 2022]", 50),
        ("last_year.losses[latest year][north]", 70),
        ("sum(last_year.losses over [zone, year])", 320),
        ("sum(last_year.losses over [zone, year] where year < 2023)", 130),
        ("sum(last_year.losses over [last_year.zone, last_year.year])", 320),
        ("sum(last_year.losses + premium over [zone, year])", 170),
        ("last_year.target", 0.5),
    ],
)
def test_last_years_figures_are_its_own_and_line_up_by_member(formula, value, later):
    result = later(f"{READS}replace target = 40%\nx = {formula}")
    assert result["x"] == pytest.approx(value)
    assert result.warnings == []
    assert not [name for name in result if name.startswith("last_year")]


def test_a_trace_crosses_into_last_years_files(later):
    text = str(later(f"{READS}x = last_year.losses[north, year = 2022] * 2").trace("x"))
    assert "2024/data/experience.csv, line 2" in text


def test_an_exhibit_shows_both_years_in_every_format(later, tmp_path, cli):
    later(f'{READS}exhibit "A" "Both"\n    rows zone\n    columns indicated, last_year.indicated "Last year"\n')
    assert cli("run", "2025", "--format", "html,pdf,xlsx,csv", "--out", "out").status == 0
    assert "+20.0%" in (tmp_path / "out" / "index.html").read_text(encoding="utf-8")
    assert cli("verify", "out", "--review", "2025").status == 0


def test_a_method_that_would_miss_last_years_members_warns(later):
    method = "method total(amount, by: dimensions)\n    result = sum(amount over by)\n"
    (warning,) = later(f"{READS}{method}x = total(last_year.losses over [zone, year])").warnings
    assert "leaves out the members of year and zone that only the other review has" in warning


def test_an_inherited_line_that_now_reads_the_year_before_last_warns(later):
    later(f"{READS}x = last_year.overall")
    assert "`last_year` is inherited" in later('extends "../2025"', 2026).warnings[0]
    result = later('extends "../2025"\nreplace last_year = review "../2025"', 2026)
    assert (result["x"], result.warnings) == (pytest.approx(0.3), [])


def test_a_review_cannot_read_itself(later):
    with pytest.raises(ratewright.ReviewError, match="would read itself"):
        later('again = review "../2025"')


def test_an_inherited_selection_warns_once_its_indication_moves(later):
    (warning,) = later('extends "../2024"').warnings
    assert "has moved from +20.0% to +60.0% for [zone=north]" in warning
    assert later('extends "../2024"', experience=OLD.replace("80", "99")).warnings == []
    assert later('extends "../2024"\namend selected because "Still."\n    north: +6%').warnings == []


def test_a_confirmation_holds_until_the_indication_moves_again(later):
    assert later('extends "../2024"\nconfirm selected because "Still competitive."').warnings == []
    assert later('extends "../2025"', 2026).warnings == []
    assert "from +60.0% to +20.0%" in later('extends "../2025"', 2026, OLD).warnings[0]
