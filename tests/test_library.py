"""Every method of the library is documented, and holds to its examples."""

import pytest
from ratewright.dsl.checking.sources import library_file, library_topics
from ratewright.dsl.syntax import tree


def statements(topic, kind):
    return [each for each in library_file(topic).statements if isinstance(each, kind)]


@pytest.mark.parametrize("topic", library_topics())
def test_examples_hold(topic, review, cli):
    uses = [f"use methods.{topic}", *(each.span.text for each in statements(topic, tree.Use))]
    examples = [each.span.text for each in statements(topic, tree.Example)]
    outcome = cli("check", review("\n".join(uses + examples)))
    assert (outcome.status, outcome.err) == (0, "")
    assert "expectations met" in outcome.out or "1 expectation met" in outcome.out


@pytest.mark.parametrize("topic", library_topics())
def test_each_method_has_a_comment_and_an_example(topic):
    examples = "\n".join(each.span.text for each in statements(topic, tree.Example))
    methods = statements(topic, tree.Method)
    assert [each.name.text for each in methods if not each.comment] == []
    public = [each.name.text for each in methods if not each.name.text.startswith("_")]
    assert [name for name in public if f"{name}(" not in examples] == []


def test_no_two_methods_share_a_name():
    names = [each.name.text for topic in library_topics() for each in statements(topic, tree.Method)]
    assert len(names) == len(set(names))
