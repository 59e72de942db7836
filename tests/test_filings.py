"""The four filings: against their printed figures, and on changed data against an independent computation."""

import importlib
import math
import shutil
from collections import Counter

import pytest
from ratewright.dsl.audit.tieout import answer_keys, read_answer_key, tie_out
from ratewright.renderers.figures import listed_cells
from support import FILINGS, bundled

PRINTED = {
    "nm-package-2021": {"exact": 1733, "close": 83, "differs": 2},
    "nm-property-2024": {"exact": 2906, "close": 12, "differs": 1},
    "nm-gl-2020": {"exact": 23935, "close": 263, "differs": 33},
    "nm-auto-2019": {"exact": 5617, "close": 111},
}
INDEPENDENT = {name: importlib.import_module(f"independent.{name.split('-')[1]}") for name in FILINGS}


@pytest.mark.parametrize("name", FILINGS)
def test_every_printed_figure_holds(name):
    loaded, run = bundled(name)
    comparisons = tie_out(run, [row for path in answer_keys(loaded.folder) for row in read_answer_key(path)])
    assert [each for each in comparisons if not each.holds][:5] == []
    assert Counter(each.printed.status for each in comparisons) == PRINTED[name]
    assert run.warnings == ()


@pytest.mark.parametrize(("name", "scenario"), [(n, s) for n in FILINGS for s in INDEPENDENT[n].SCENARIOS])
def test_changed_data_agrees_with_an_independent_computation(name, scenario, tmp_path):
    loaded, _ = bundled(name)
    data = shutil.copytree(loaded.folder / "data", tmp_path / "data")
    INDEPENDENT[name].SCENARIOS[scenario](data)
    ours = {
        (figure, frozenset(key.split(";")) - {""}): value for figure, _, key, value in listed_cells(loaded.run(data))
    }
    unlike = []
    for figure, cells in INDEPENDENT[name].compute(data).items():
        for key, expected in cells.items():
            found = ours.get((figure, frozenset(map("=".join, key))))
            if found is None or not math.isclose(found, expected, rel_tol=1e-8, abs_tol=1e-9):
                unlike.append((figure, dict(key), found, expected))
    assert unlike[:5] == [], Counter(each[0] for each in unlike)
