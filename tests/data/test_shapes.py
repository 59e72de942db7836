"""Long, wide and listed tables, and the members that they give."""

import pytest

from data.reviews import Loaded, refusal

TRIANGLE = 'dimension year numbers\ndimension age numbers\ndata "t.csv" [year, age]\n    loss across age\n'
SETTINGS = 'data "t.csv"\n    term\n    start as date\n    base as text\n    capped as yes/no\n    read down'


@pytest.mark.parametrize(
    "text",
    [
        "year,12,24\n2020,0,150\n2021,110,\n",
        "year,12,24,36\n2020,0,150\n2021,110\n",
        "Paid losses\n,Age,\nYear,24 months,Age 12,Total,Notes\n2021,,110,110,thin\n2020,150,0,150,\n",
        ",year,loss_12,loss_24\n0,2020,0,150\n1,2021,110,\n",
        "Paid losses\n,12,24\n2020,0,150\n2021,110,\n",
        "year,age,loss\n2020,12,0\n2020,24,150\n2021,12,110\n",
    ],
)
def test_a_triangle_in_any_shape(tmp_path, text):
    loaded = Loaded(tmp_path, TRIANGLE, {"t.csv": text})
    assert loaded["loss"] == {"2020 12": 0, "2020 24": 150, "2021 12": 110}
    assert loaded["loss/table/rows"].keys() == loaded["loss"].keys()
    assert loaded.members("age").codes == ("12", "24")


def test_a_wide_origin_has_a_heading_for_each_member(tmp_path):
    (origin,) = Loaded(tmp_path, TRIANGLE, {"t.csv": "year,24 mo,12 mo\n2020,2,1\n2021,,3\n"}).data.provenance.values()
    assert origin.headers == {"loss": ("12 mo", "24 mo")}
    assert origin.lines.tolist() == [[2, 3], [2, 0]]


def test_two_figures_across(tmp_path):
    files = {"t.csv": "year,loss 12,loss 24,count 12,count 24\n2020,10,20,1,2\n"}
    loaded = Loaded(tmp_path, TRIANGLE + "    count across age", files)
    assert (loaded["loss"], loaded["count"]) == ({"2020 12": 10, "2020 24": 20}, {"2020 12": 1, "2020 24": 2})


def test_codes_across_beside_another_table(tmp_path):
    rules = 'dimension zone\ndimension band\ndata "t.csv" [zone, band]\n    rate across band\n'
    files = {"t.csv": "zone,cars,1-3,3_4,Total\na,9,1,2,3\n"}
    loaded = Loaded(tmp_path, rules + 'data "t.csv" [zone]\n    cars', files)
    assert (loaded["rate"], loaded["cars"]) == ({"a 1-3": 1, "a 3_4": 2}, {"a": 9})
    assert "`Total` is left out" in loaded.warnings


@pytest.mark.parametrize(
    "text",
    [
        "parameter,value\nterm,6\nstart,2017-01-01\nunused,x\nbase,02\ncapped,Yes\n",
        "Term;6\nStart;1 Jan 2017\nBase;02\nCapped;TRUE\n",
        "Settings\n\nname,note,value\nterm,months,6\nstart,,2017-01-01\nbase,,02\ncapped,,1\n",
        "term,start,base,capped\n6,2017-01-01,02,y\n",
    ],
)
def test_values_listed_down(tmp_path, text):
    loaded = Loaded(tmp_path, SETTINGS, {"t.csv": text})
    assert [loaded[name][""] for name in ("term", "start", "base", "capped")] == [6, "2017-01-01", "02", 1]


@pytest.mark.parametrize(
    "text", ["parameter,value\nterm,6\n", "term,6\n", "term,6\ncap,2\n", "cap,2\nterm,6\n", "term\n6"]
)
def test_one_value_listed_down(tmp_path, text):
    assert Loaded(tmp_path, 'data "t.csv"\n    term\n    read down', {"t.csv": text})["term"] == {"": 6}


def test_each_listed_value_has_its_own_line(tmp_path):
    files = {"t.csv": "parameter,value\ncapped,no\nbase,J\nstart,2017-01-01\nterm,6\n"}
    (origin,) = Loaded(tmp_path, SETTINGS, files).data.provenance.values()
    assert [origin.lines_of(name)[()] for name in ("term", "base")] == [5, 3]


def test_columns_under_other_headings(tmp_path):
    rules = 'dimension zone\ndata "t.csv" [zone column "Terr."]\n    premium column "EP ($)"'
    assert Loaded(tmp_path, rules, {"t.csv": "Terr.,EP ($)\na,5\n"})["premium"] == {"a": 5}


def test_read_codes_rise_with_their_digits_as_numbers(tmp_path):
    files = {"t.csv": "zone,label\nz10,Ten\nz2,Two\nbi_total,Injury\nTotal loss,Wreck\n"}
    members = Loaded(tmp_path, 'dimension zone\ndata "t.csv" [zone]\n    label as text', files).members("zone")
    assert members.codes == ("Total loss", "bi_total", "z2", "z10")
    assert (members.labels, members.page_order) == (("Wreck", "Injury", "Two", "Ten"), ())


def test_a_file_gives_members_labels_and_page_order(tmp_path):
    files = {"z.csv": "zone,label\nb,Bee\nc,\na,Ay\n"}
    members = Loaded(tmp_path, 'dimension zone from "z.csv"', files).members("zone")
    assert (members.codes, members.labels, members.page_order) == (("a", "b", "c"), ("Ay", "Bee", ""), (1, 2, 0))


def test_a_dimension_reads_its_file_as_its_table_does(tmp_path):
    rules = 'dimension zone from "z.csv"\ndata "z.csv" [zone column "Terr"]\n    rate\n    read decimal comma'
    assert Loaded(tmp_path, rules, {"z.csv": "Terr;label;rate\na;Ay;1,250\n"}).members("zone").labels == ("Ay",)


def test_listed_and_united_members(tmp_path):
    rules = 'dimension a = z "Zed", total\ndimension b\ndimension both = a + b\ndimension limit = 0.50, 0.1\n'
    rules += 'data "t.csv" [a, b, limit]\n    x'
    loaded = Loaded(tmp_path, rules, {"t.csv": "a,b,limit,x\ntotal,z,50%,1\nz,m,0.10,2\n"})
    assert (loaded.members("both").codes, loaded.members("both").labels) == (("z", "total", "m"), ("Zed", "", ""))
    assert loaded["x"] == {"total z 0.50": 1, "z m 0.1": 2}


@pytest.mark.parametrize(
    ("kind", "keys", "expected"),
    [
        ("numbers every 12", "39 15.0", "15 27 39"),
        ("numbers every 0.1", "-0.1 0.3", "-0.1 0 0.1 0.2 0.3"),
        ("dates every 3 months", "2019-11-30 2020-08-31", "2019-11-30 2020-02-29 2020-05-31 2020-08-31"),
        ("dates every 6 months", "2019-06-30 2020-06-30", "2019-06-30 2019-12-31 2020-06-30"),
        ("dates every 1 months", "2021-01-30 2021-03-30", "2021-01-30 2021-02-28 2021-03-30"),
    ],
)
def test_steps_are_filled_in(tmp_path, kind, keys, expected):
    files = {"t.csv": "at,x\n" + "".join(f"{key},1\n" for key in keys.split())}
    loaded = Loaded(tmp_path, f'dimension at {kind}\ndata "t.csv" [at]\n    x', files)
    assert (" ".join(loaded.members("at").codes), len(loaded["x"])) == (expected, 2)


def test_records_are_rows_in_file_order(tmp_path):
    rules = (
        'dimension policy records\ndimension zone\ndata "t.csv" [policy]\n    home column "zone" as zone\n    premium'
    )
    keyed = Loaded(tmp_path, rules, {"t.csv": "policy,zone,premium\nP9,b,1\nP1,a,1\n"})
    assert list(keyed["home"].items()) == [("P9", "b"), ("P1", "a")]
    assert Loaded(tmp_path, rules, {"t.csv": "zone,premium\nb,1\n\nb,1\n"})["premium"] == {"2": 1, "4": 1}


def test_a_table_too_large_is_refused_before_it_is_made(tmp_path):
    rules = 'dimension a\ndimension b\ndimension c\ndimension d\ndata "t.csv" [a, b, c, d]\n    x'
    files = {"t.csv": "a,b,c,d,x\n" + "".join(f"{n},{n},{n},{n},1\n" for n in range(1000))}
    assert "1,000,000,000,000 cells (1,000 a x 1,000 b x 1,000 c x 1,000 d)" in refusal(tmp_path, rules, files)
