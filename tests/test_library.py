"""Every method of the library is documented, and holds to its examples."""

import re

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


@pytest.mark.parametrize("topic", library_topics())
def test_each_parameter_has_a_kind(topic):
    parameters = [(method, each) for method in statements(topic, tree.Method) for each in method.parameters]
    assert [f"{method.name.text}: {each.name.text}" for method, each in parameters if not each.kind] == []


@pytest.mark.parametrize("topic", library_topics())
def test_each_method_that_gives_a_value_has_a_sentence_for_it(topic):
    public = [each for each in statements(topic, tree.Method) if not each.name.text.startswith("_")]
    results = [(each, re.search(r"^( +)result .*(\n\1 .*)*", each.span.text, re.MULTILINE)) for each in public]
    assert [each.name.text for each, result in results if result and "described as" not in result[0]] == []
