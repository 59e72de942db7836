"""The order of rules, of files and of data rows changes no result, to the last bit."""

import random
import shutil

import pytest
from ratewright.dsl.diagnostics import Source
from ratewright.dsl.review import load_review
from ratewright.dsl.syntax.parser import parse
from ratewright.renderers.figures import figures_csv
from support import FILINGS, bundled


@pytest.mark.parametrize("name", FILINGS)
def test_shuffled_review(name, tmp_path):
    loaded, run = bundled(name)
    folder, shuffler = shutil.copytree(loaded.folder, tmp_path / name), random.Random(name)
    for path in sorted(folder.glob("*.rules")):
        statements = list(parse(Source(path.name, path.read_text(encoding="utf-8"))).statements)
        shuffler.shuffle(statements)
        text = "\n".join(each.span.text for each in statements)
        path.unlink()
        (folder / f"{shuffler.random()}.rules").write_text(text, encoding="utf-8")
    for path in sorted(folder.glob("data/*.csv")):
        header, *rows = path.read_text(encoding="utf-8").splitlines()
        shuffler.shuffle(rows)
        path.write_text("\n".join([header, *rows]), encoding="utf-8")
    assert figures_csv(load_review(folder).run()) == figures_csv(run)
