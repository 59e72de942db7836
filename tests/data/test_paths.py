"""Which file a table reads, and which it may not."""

import pytest
from ratewright.dsl.diagnostics import ReviewError
from ratewright.dsl.paths import find_file, inside

from data.reviews import Loaded, refusal

RULES = 'data "t.csv"\n    rate'


@pytest.mark.parametrize(
    "name", ["../t.csv", "a/../../t.csv", "..\\t.csv", "/t.csv", "C:t.csv", "C:\\t.csv", "t.csv:x"]
)
def test_a_name_that_leaves_the_folder_is_refused(tmp_path, name):
    with pytest.raises(ReviewError, match="outside the folder"):
        inside(tmp_path, name)


@pytest.mark.parametrize("name", ["", ".", "a\0b", "x" * 5_000], ids=["empty", "dot", "nul", "long"])
def test_a_name_that_is_no_file_is_refused(tmp_path, name):
    with pytest.raises(ReviewError):
        find_file(name, [tmp_path])


@pytest.mark.parametrize("link", ["t.csv", "t.tsv"])
def test_a_link_is_followed_only_within_the_folder(tmp_path, link):
    (tmp_path / "data").mkdir()
    (tmp_path / "private.csv").write_text("rate\n1\n")
    try:
        (tmp_path / "data" / link).symlink_to(tmp_path / "private.csv")
    except OSError:
        pytest.skip("This account cannot make links.")
    assert "is a link that leads outside" in refusal(tmp_path, RULES)
    (tmp_path / "data" / link).unlink()
    (tmp_path / "data" / link).symlink_to(tmp_path / "data" / "real.csv")
    assert Loaded(tmp_path, RULES, {"real.csv": "rate\n2\n"})["rate"] == {"": 2}


def test_the_first_folder_with_the_file_wins(tmp_path):
    folders = [tmp_path / name / "data" for name in ("empty", "this year", "last year")]
    for rate, folder in enumerate(folders[1:], 1):
        (folder / "sub").mkdir(parents=True)
        (folder / "sub" / "t.csv").write_text(f"rate\n{rate}\n")
    assert find_file("sub\\t.csv", folders) == ((folders[1] / "sub" / "t.csv").resolve(), "this year/data/sub/t.csv")
    assert find_file("sub/t.csv", folders[1:])[1] == "data/sub/t.csv"


def test_a_table_may_be_saved_in_another_format(tmp_path):
    assert Loaded(tmp_path, RULES, {"T.TSV": "rate\n1\n"})["rate"] == {"": 1}
    assert "could be `T.TSV` or `t.txt`" in refusal(tmp_path, RULES, {"t.txt": "rate\n2\n"})
    assert Loaded(tmp_path, RULES, {"t.csv": "rate\n3\n"})["rate"] == {"": 3}
