"""Rule files as Notepad saves them, or as pasted from Word."""

import codecs

import pytest
import ratewright

RULES = """dimension area = north "Nörth", south
## A comment – with a dash.
cap[area] "The cap" = north: -20%, south: +25%
select load = 8.5% because "It’s falling."
rate[area] = (1 + cap) * 2
    at most 2.4
    round to 0.1
"""
FORMS = {
    "utf-8 with a mark": codecs.BOM_UTF8 + RULES.encode(),
    "utf-16": RULES.encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + RULES.encode("utf-16-be"),
    "ansi": RULES.encode("cp1252"),
    "crlf": RULES.replace("\n", "\r\n").encode(),
    "cr": RULES.replace("\n", "\r").encode(),
    "no last line end": RULES.rstrip().encode(),
    "tabs": RULES.replace("    ", "\t").replace(" = ", "\t=\t").encode(),
    "tabs and spaces mixed": RULES.replace("    at", "\tat").encode(),
    "non-breaking spaces": RULES.replace(" ", "\u00a0").encode(),
    "curly quotes": RULES.replace(' "', " “").replace('"', "”").encode(),
    "dashes and signs": RULES.replace("-20", "–20").replace("*", "×").encode(),
    "blank and padded lines": RULES.replace("\n", "  \n \n").encode(),
}


@pytest.mark.parametrize("content", FORMS.values(), ids=FORMS)
def test_same_result(content, tmp_path):
    (tmp_path / "review.rules").write_bytes(content)
    assert ratewright.load(tmp_path).run()["rate"].to_dict() == {"north": 1.6, "south": 2.4}


@pytest.mark.parametrize("content", [b"PK\x03\x04\x14\0\0\0\x08\0", rb"{\rtf1 cap = 1}"])
def test_a_document_is_not_a_rule_file(content, tmp_path):
    (tmp_path / "review.rules").write_bytes(content)
    with pytest.raises(ratewright.ReviewError, match="not plain text"):
        ratewright.load(tmp_path)


def test_a_link_out_of_the_review_is_refused(review, tmp_path):
    folder = review("a = 1")
    (tmp_path / "elsewhere.rules").write_text("b = 2")
    (folder / "more.rules").symlink_to(tmp_path / "elsewhere.rules")
    with pytest.raises(ratewright.ReviewError, match="leads outside"):
        ratewright.load(folder)
