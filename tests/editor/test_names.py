"""The language server finds names by itself, so it is held to what the checker finds."""

import random

import pytest
from ratewright.dsl.folders import BUNDLED
from ratewright.dsl.model.formulas import Ref, walk
from support import bundled

pytest.importorskip("pygls")

from ratewright.cli.language_server.completing import offers
from ratewright.cli.language_server.hovering import hover_text, plain
from ratewright.cli.language_server.projects import Project, review_folder


@pytest.mark.parametrize("review", ["nm-gl-2020", "nm-package-2021"])
def test_every_name_in_a_formula_leads_to_the_figure_that_the_checker_reads(review):
    run, names = bundled(review)[1], Project(BUNDLED / review).names({})
    mentions = {(f.source.name, each.span.end): each for f in names.files for each in names.mentions(f.source)}
    written = [each for each in run.program.named.values() if not each.call and each.kind != "data"]
    reads = [each for each in walk(*(figure.formula for figure in written)) if isinstance(each, Ref)]
    reads = [each for each in reads if "/" not in each.name and each.name.endswith(each.span.text)]
    assert len(reads) > 100
    for read in reads:
        mention, figure = mentions[read.span.source.name, read.span.end], run.program.figures[read.name]
        defined = mention.definition.span
        assert mention.figure == read.name
        assert defined.source.name == figure.span.source.name and figure.span.start <= defined.start < figure.span.end
    for mention in random.Random(1).sample(list(mentions.values()), 300):
        assert plain(mention.definition.name) in hover_text(mention, names, run, False)


def test_names_are_offered_wherever_a_file_is_cut_short():
    rng, project = random.Random(2), Project(BUNDLED / "nm-package-2021")
    path = (project.folder / "factors.rules").resolve()
    lines = path.read_text(encoding="utf-8").split("\n")
    for _ in range(25):
        at = rng.choice([number for number, line in enumerate(lines) if " = " in line and "#" not in line])
        typed = [*lines[:at], lines[at].partition(" = ")[0] + " = 2 * (pmf_"]
        names = project.names({path: "\n".join(typed + lines[at + 1 :])})
        source = next(each.source for each in names.files if each.source.name == path.name)
        assert "pmf_cap" in [each.text for each in offers(typed, source, names, None)[1]], typed[-1]


def test_a_file_belongs_to_the_review_around_it(review, tmp_path):
    folder = review('review "Mine"\n')
    (folder / "part").mkdir()
    (tmp_path / "scratch.rules").write_text("x = 1\n")
    assert [review_folder(folder / each) for each in ("review.rules", "part/a.rules")] == [folder, folder]


def test_a_comment_cannot_put_a_picture_or_link_in_a_hover():
    assert plain("![a](b) <img> `x[y]`") == r"\!\[a\](b) \<img\> `x[y]`"
