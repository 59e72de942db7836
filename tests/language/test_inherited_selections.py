"""What the warning on an inherited selection says, and when it is silent."""

from ratewright.dsl.review import load_review

DATA = 'dimension zone\ndata "e.csv" [zone]\n    losses\nind = sum(losses over zone)\n'
FIXED = DATA + 'select s[zone] = ind\n    n: 14 because "n"\n    s: 16 because "s"\nt = sum(s over zone)\nheadline t\n'
NOW = "zone,losses\nn,10\ns,20\n"


def warnings(folder, old, new="", then=None, now=None):
    for name, rules, data in (("old", old, then), ("new", 'extends "../old"\n' + new, now)):
        (folder / name / "data").mkdir(parents=True)
        (folder / name / "review.rules").write_text(rules)
        if data:
            (folder / name / "data" / "e.csv").write_text(data)
    return [each.message for each in load_review(folder / "new").run().warnings]


def test_each_branch_names_its_member(tmp_path):
    north, south = warnings(tmp_path, FIXED, then="zone,losses\nn,5\ns,10\n", now=NOW)
    assert "n]" in north
    assert "s]" in south


def test_an_earlier_review_that_does_not_run_is_named(tmp_path):
    assert "old, does not run" in warnings(tmp_path, FIXED, then="zone,other\nn,5\n", now=NOW)[0]


def test_a_method_without_data_is_silent(tmp_path):
    assert warnings(tmp_path, FIXED, now=NOW) == []


def test_a_replaced_constant_is_a_fresh_selection(tmp_path):
    old = 'headline s\nind = 10\nselect s = k because "near"\n    beside ind\nk = 10\n'
    assert warnings(tmp_path, old, 'replace ind = 20\nreplace k = 20 because "new pick"\n') == []


def test_last_years_figures_reach_the_new_year(tmp_path):
    old = 'dimension year numbers every 1\ndata "e.csv" [year]\n    losses\nt = sum(losses over year)\nheadline t\n'
    new = (
        'last_year = review "../old"\nprior[year] = last_year.losses[previous year] else 0\n'
        "so_far[year] = sum(last_year.losses over year so far) else 0\n"
        "rest[year] = sum(last_year.losses over year onward) else 0\n"
    )
    warnings(tmp_path, old, new, "year,losses\n2021,5\n2022,10\n2023,20\n", "year,losses\n2022,1\n2023,2\n2024,3\n")
    run = load_review(tmp_path / "new").run()
    assert run.array("prior").tolist() == [5, 10, 20]
    assert run.array("so_far").tolist() == [15, 35, 35]
    assert run.array("rest").tolist() == [30, 20, 0]


def test_a_new_member_was_never_selected_for(tmp_path):
    old = 'dimension zone\ndata "e.csv" [zone]\n    ind\nselect u[zone] = 3 because "Flat."\n    beside ind\n'
    (warning,) = warnings(tmp_path, old, then="zone,ind\nn,3\n", now="zone,ind\nn,3\nw,50\n")
    assert "from none to 50 for [zone=w]" in warning


def test_verify_notices_the_data_behind_the_earlier_indication(tmp_path, cli):
    warnings(tmp_path, FIXED, then="zone,losses\nn,5\ns,10\n", now=NOW)
    cli("run", "new", "--format", "csv", "--out", "filed")
    assert cli("verify", "filed").status == 0
    (tmp_path / "old" / "data" / "e.csv").write_text("zone,losses\nn,6\ns,10\n")
    outcome = cli("verify", "filed")
    assert outcome.status == 1 and "old/data/e.csv" in outcome.out and "edited" not in outcome.out


def test_a_branch_split_from_another_is_not_said_to_have_had_no_reason(tmp_path, cli):
    old = 'dimension peril = wind, theft\nselect s[peril] =\n    wind or theft: 8 because "Flat."\n'
    warnings(tmp_path, old, 'amend s\n    wind: 9 because "New."\n')
    assert 'reason: now "New."' in cli("diff", "old", "new").out
