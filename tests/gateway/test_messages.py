"""The message catalog is held against every place that names a sentence."""

import ast
import json
from datetime import UTC, date, datetime
from string import Formatter

from gateway.errors import Refusal
from gateway.messages import Sentence, catalog, stored_sentence
from signing.errors import SigningError
from tools.source import LIBRARY_ERRORS, calls, nodes


def placeholders(*templates):
    return {name for each in templates for _, name, _, _ in Formatter().parse(each) if name}


def readable_calls(*names):
    """The calls whose arguments can all be read from the source."""
    return [each for each in calls(*names) if all(each.arguments) and each.keywords is not None]


def test_every_sentence_is_in_the_catalog_and_is_given_its_values():
    found = [each for each in readable_calls("Refusal", "Sentence") if each.arguments != ("phrase.term",)]
    for call in found:
        entry = catalog()[call.arguments[0]]
        assert entry.text and placeholders(entry.text, entry.cli, entry.web) <= call.keywords, call.place
    assert found


def test_the_errors_of_the_libraries_are_given_their_values_and_those_of_their_hints():
    for call in readable_calls(*LIBRARY_ERRORS):
        code, template = call.arguments
        hints = (entry.cli, entry.web) if (entry := catalog().get(code)) else ()
        assert placeholders(template, *hints) <= call.keywords, call.place


def test_the_catalog_holds_no_sentence_that_nothing_names():
    named = {node.value for _, node in nodes() if isinstance(node, ast.Constant)}
    assert catalog().keys() - named == set()


def test_only_the_hints_for_the_command_line_name_a_flag_or_a_command():
    texts = {name: entry.text + entry.web for name, entry in catalog().items()}
    assert [name for name, text in texts.items() if "`edo " in text or " --" in text] == []


def test_a_sentence_comes_back_from_the_database_with_its_values():
    cause = SigningError("expired", "It ended on {day}.", day=date(2027, 1, 11))
    sentence = Refusal("io_error", place=[datetime(2027, 1, 11, tzinfo=UTC), 5], cause=cause).sentence
    restored = stored_sentence(json.loads(json.dumps(sentence.to_stored())), "")
    assert restored == sentence and restored.text() == "2027-01-11T03:00:00+03:00, 5: It ended on 2027-01-11.."


def test_stored_words_show_where_the_catalog_has_no_sentence_for_a_row():
    for stored in (None, {"id": "dropped", "values": {}}, {"id": "io_error", "values": {"renamed": 1}}):
        assert stored_sentence(stored, "Sent {as} text.").text() == "Sent {as} text."


def test_braces_in_a_value_stay_text():
    assert Sentence("io_error", place="{cause}", cause="{0.__class__}").text() == "{cause}: {0.__class__}."
