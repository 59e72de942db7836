"""The bundled review of records: against decimal arithmetic, and the same however its tables are read."""

import csv
import json
import shutil
from collections import defaultdict
from datetime import date
from decimal import ROUND_HALF_UP, Decimal

import pandas as pd
import pytest
import ratewright
from ratewright.dsl.data.streaming import workers
from ratewright.dsl.evaluation.streaming.frame import StreamingFrame
from ratewright.renderers.figures import figures_csv
from streaming import generator, streamed
from support import bundled

NAME = "example-records"
CELL = "loss_costs[territory=01,year=2024]"


def rows(name):
    with (bundled(NAME)[0].folder / "data" / f"{name}.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def factors(name):
    return {next(iter(row.values())): Decimal([*row.values()][-1]) for row in rows(name)}


def rounded(value, step):
    return Decimal(value).quantize(Decimal(step), ROUND_HALF_UP)


def test_rerating_and_on_levelling_agree_with_decimals():
    tables = {
        "territory": "territories",
        "class": "classes",
        "construction": "constructions",
        "deductible": "deductibles",
    }
    tables = {column: factors(name) for column, name in tables.items()}
    values, amounts, changes = factors("values"), factors("amounts"), factors("rate_changes")
    loss_costs, premium = defaultdict(Decimal), defaultdict(Decimal)
    for policy in rows("policies"):
        amount = rounded(int(policy["amount"]) * values[max(d for d in values if d <= policy["inception"])], "1")
        cost = amount / 100 * amounts[max((each for each in amounts if int(each) <= amount), key=int)]
        for column, table in tables.items():
            cost *= table[policy[column]]
        level = Decimal(policy["premium"])
        for change in (change for day, change in changes.items() if day > policy["inception"]):
            level *= 1 + change
        year = int(policy["inception"][:4])
        loss_costs[policy["territory"], year] += rounded(cost, "0.01")
        premium[year] += rounded(level, "0.01")
    result = ratewright.load(NAME).run()
    assert result["loss_costs"].to_dict() == pytest.approx({k: float(v) for k, v in loss_costs.items()}, abs=1e-6)
    assert result["on_level_premium"].to_dict() == pytest.approx({k: float(v) for k, v in premium.items()}, abs=1e-6)


def test_large_losses_are_split_by_occurrence():
    occurrences = defaultdict(list)
    for claim in rows("claims"):
        years = (date(2027, 1, 1) - date.fromisoformat(claim["accident_date"])).days / 365.25
        occurrences[claim["occurrence"]].append(rounded(float(claim["incurred"]) * 1.04**years, "0.01"))
    assert any(max(each) < 100_000 < sum(each) for each in occurrences.values())
    normal = sum(min(sum(each), 100_000) for each in occurrences.values())
    result = ratewright.load(NAME).run()
    assert result["normal_losses"].sum() == pytest.approx(float(normal), abs=1e-6)
    assert result["excess_factor"] == float(rounded(sum(map(sum, occurrences.values())) / normal, "0.001"))


def test_the_sample_is_what_the_generator_writes(tmp_path):
    """In shape only, since numpy may change its random numbers."""
    folder = generator().generate(tmp_path / "new", 1_500, "csv")
    for name in ("policies", "claims"):
        assert list(pd.read_csv(folder / f"{name}.csv")) == list(rows(name)[0])
    assert ratewright.load(NAME).run(data=folder)["policy_count"].sum() == 1_500


def copy_as(form, folder):
    shutil.copytree(bundled(NAME)[0].folder / "data", folder)
    for name in ("policies", "claims") if form != "csv" else ():
        table = pd.read_csv(folder / f"{name}.csv", dtype={"territory": str}, parse_dates=["inception"])
        (folder / f"{name}.csv").unlink()
        table = table.sample(frac=1, random_state=1) if form == "shuffled" else table
        if form == "folder":
            (folder / name).mkdir()
            (folder / name / "_SUCCESS").touch()
            for part in range(3):
                table[part::3].to_parquet(folder / name / f"part-{part}.parquet", index=False)
        else:
            table.to_parquet(folder / f"{name}.parquet", row_group_size=350, index=False)
    return folder


@pytest.mark.parametrize("form", ["csv", "parquet", "shuffled", "folder"])
@pytest.mark.parametrize("threads", [1, 3])
def test_every_figure_is_the_same_to_the_last_bit(form, threads, tmp_path, monkeypatch):
    loaded, plain = bundled(NAME)
    folder = copy_as(form, tmp_path / "data")
    monkeypatch.setattr(workers, "cores", lambda: threads)
    assert figures_csv(loaded.run(folder)) == figures_csv(plain)
    with streamed(block=100 * threads):
        run = loaded.run(folder)
    assert isinstance(run.frame, StreamingFrame)
    assert figures_csv(run) == figures_csv(plain)


def test_a_table_is_read_no_more_often_than_its_totals_need(monkeypatch):
    swept, sweep = [], StreamingFrame._scan
    monkeypatch.setattr(StreamingFrame, "_scan", lambda f, jobs: swept.append(jobs[0].dimension.name) or sweep(f, jobs))
    with streamed():
        result = ratewright.load(NAME).run()
        assert sorted(swept) == ["claim", "claim", "policy"]
        swept.clear()
        result.what_if({"full_standard": 500})
        assert swept == []
        changed = result.what_if({"large_loss_threshold": 50_000})
        assert swept == ["claim"]
    assert (
        changed["weighted_ratio"]
        == ratewright.load(NAME).run(overrides={"large_loss_threshold": 50_000})["weighted_ratio"]
    )


def test_python_gives_one_record_but_not_all():
    whole = ratewright.load(NAME).run(overrides={"policies.amount[policy=P0900]": 1e6})
    with streamed():
        result = ratewright.load(NAME).run(overrides={"policies.amount[policy=P0900]": 1e6})
    assert result["loss_costs"].equals(whole["loss_costs"])
    assert result["rerated[policy=P0900]"] == whole["rerated[policy=P0900]"]
    with pytest.raises(ratewright.ReviewError, match="`rerated` runs over the 1,500 records"):
        result["rerated"]


@pytest.mark.parametrize(
    "cell", [CELL, "rerated[policy=P0900]", "normal[claim=C0100]", "normal_losses[territory=03,year=2021]"]
)
def test_a_streamed_trace_is_the_same(cell, cli):
    def traces():
        nodes = json.loads(cli("trace", NAME, cell, "--json", "--depth", 3).out)["nodes"]
        return {name: {**node, "operands": sorted(node["operands"])} for name, node in nodes.items()}

    def text():
        lines = cli("trace", NAME, cell, "--depth", 1).out.splitlines()
        return sorted(line.removeprefix("    from").strip() for line in lines if ", line" not in line)

    whole, whole_text = traces(), text()
    assert any(node["kind"] == "data" for node in whole.values())
    with streamed():
        assert traces() == whole
        assert text() == whole_text


def test_commands_on_a_streamed_review(cli, tmp_path):
    what_if = ("diff", NAME, "--set", "loss_trend=6%", "--set", "class_factor[class=food]=1.8", "--json")
    whole, fed = cli(*what_if), cli("impact", NAME, "class_factor[class=food]")
    with streamed():
        assert cli(*what_if) == whole
        assert cli("check", NAME).status == 0
        assert cli("run", NAME, "--format", "html,xlsx,json", "--out", "out").status == 0
        assert cli("verify", "out").status == 0
        found = cli("impact", NAME, "class_factor[class=food]")
        assert "indicated_change" in found.out and "indicated_change" in fed.out
        assert "single record" in cli("impact", NAME, "rerated[policy=P0001]").err
        assert "too many to hold" in cli("trace", NAME, "rerated").err
        assert "`P9` is not a member of policy" in cli("trace", NAME, "rerated[policy=P9]").err


def test_a_diff_of_other_records_and_other_rules(cli, tmp_path):
    folder = shutil.copytree(bundled(NAME)[0].folder, tmp_path / "new")
    for file, old, new in [
        ("claims.rules", "= 100_000", "= 80_000"),
        ("policies.rules", "on_level[", "at_level["),
        ("policies.rules", "sum(on_level ", "sum(at_level "),
        ("data/policies.csv", "P0001,", "P9999,"),
        ("data/policies.csv", ",138000,", ",9138000,"),
    ]:
        text = (folder / file).read_text(encoding="utf-8")
        assert old in text
        (folder / file).write_text(text.replace(old, new), encoding="utf-8")
    arguments = ("diff", NAME, folder, "--figure", "indicated_change", "--json")
    whole = json.loads(cli(*arguments).out)["bridge"]
    with streamed():
        found = json.loads(cli(*arguments).out)
    assert {"policy", "large_loss_threshold"} < {each["name"] for each in found["changes"]}
    assert (found["bridge"]["old"], found["bridge"]["new"]) == (whole["old"], whole["new"])
    steps = {each["name"]: each["effect"] for each in found["bridge"]["steps"]}
    assert steps["policy"] < 0 and sum(steps.values()) == pytest.approx(whole["new"] - whole["old"])
