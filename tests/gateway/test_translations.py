"""Whatever a person can read has its Russian. The catalogs in gateway/locale/ru/ are held against the source."""

import ast
import re
from dataclasses import fields
from typing import get_args

import pytest

from formcatalog.forms import Channel, Form, Role
from gateway.archive import retention
from gateway.channels.base import Result
from gateway.deadlines import standing
from gateway.documents.descriptions import DeliveryView, DocumentView
from gateway.inbound.fates import Kind
from gateway.inbound.results import MessageView
from gateway.inbound.unwrapping.parts import Nature
from gateway.language import recognised, russian_catalog
from gateway.operations import doctor
from gateway.operations.holds import HoldKind
from gateway.operations.parties import PartyView
from gateway.pki.certificates import CertificateSummary
from gateway.pki.verdicts import SignerVerdict
from gateway.store.tables.documents import State
from gateway.store.tables.inbound import Handling
from signing.suites.gost.parameters import CIPHERS
from tools.source import calls, nodes
from tools.translations import english_by_file

# These speak English to programs and to their authors: metrics, the OpenAPI document, SOAP faults and check.sh.
FOR_PROGRAMS = {"measurements.py", "api.py", "api_events.py", "api_models.py", "filters.py", "soap.py", "script.py"}


@pytest.fixture(scope="module")
def sentences():
    return [each for some in english_by_file().values() for each in some]


def lacking(topic, codes):
    codes = set(codes)
    assert codes, topic
    return sorted(each for each in codes if (topic, each) not in russian_catalog())


def test_every_sentence_has_its_russian(sentences):
    assert lacking(None, sentences) == [], "run `make translations` and fill these in"


def test_a_translation_fills_in_the_same_values():
    def names(template):
        return set(re.findall(r"\{(\w+)", template))

    ours = {english: russian for (topic, english), russian in russian_catalog().items() if not topic}
    assert [english for english, russian in ours.items() if names(english) != names(russian)] == []
    assert [key for key, russian in russian_catalog().items() if not names(russian) <= names(key[1])] == []


def test_a_russian_plural_has_three_forms():
    plurals = re.findall(r"\{\w+:([^}]*\|[^}]*)\}", " ".join(russian_catalog().values()))
    assert plurals and [each for each in plurals if each.count("|") != 2] == []


def strings_of_the_source():
    """All but docstrings and the details of the log. An f-string has X for each value."""
    statements = [node.value for _, node in nodes() if isinstance(node, ast.Expr)]
    logged = (each for each in statements if isinstance(each, ast.Call) and ast.unparse(each.func).startswith("log."))
    unread = {*statements, *(keyword.value for each in logged for keyword in each.keywords)}
    for path, node in nodes():
        if isinstance(node, ast.JoinedStr):
            yield path, "".join(each.value if isinstance(each, ast.Constant) else "X" for each in node.values)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str) and node not in unread:
            yield path, node.value


def test_no_sentence_of_the_source_escapes_translation(sentences):
    known = "\n".join(sentences)  # an f-string of `--help` is translated with its values in
    escaped = [
        f"{path}: {text}"
        for path, text in strings_of_the_source()
        if re.fullmatch(r"[A-Z«{`-][^а-я\n]* [a-z]{2,}\b[^а-я\n]*\.|[A-Z][a-z]+ X\.", text)
        and (path.name not in FOR_PROGRAMS or "cli" in path.parts)
        and not re.search("(?m)^" + re.escape(text).replace("X", ".+") + "$", known)
        and recognised(text, "ru", "reason") == text
    ]
    assert not escaped, "give these to tr(), or put them in gateway/messages/:\n" + "\n".join(escaped)


def first_arguments_of_the_method(name):
    found = (node for _, node in nodes() if isinstance(node, ast.Call) and getattr(node.func, "attr", "") == name)
    return {each.value for call in found for each in ast.walk(call.args[0]) if isinstance(each, ast.Constant)}


def codes_by_topic():
    actions = {
        each for each in first_arguments_of_the_method("record") if re.fullmatch(r"(?!delivery)\w+\.\w+", str(each))
    }
    return {
        "state": State,
        "channel": Channel,
        "role": Role,
        "evidence": {*Result, *Kind, *(call.arguments[2] for call in calls("record_evidence"))}
        - {None, "document", "other"},
        "action": actions | {f"message.{each}" for each in Handling},
        "retention": retention.Status,
        "deadline": standing.Status,
        "holder": get_args(HoldKind),
        "cipher": CIPHERS,
        "part": Nature,
        "message": Kind,
        "rejection": filter(None, (call.arguments[0] for call in calls("Rejection"))),
        "check": doctor._CHECKS,
    }


def test_every_code_that_is_shown_by_name_has_one():
    assert {topic: codes for topic, some in codes_by_topic().items() if (codes := lacking(topic, some))} == {}


def titles_of_columns():
    """A command gives them to `named`, or as the keys of a dict that is its table's columns."""
    yield from (key for call in calls("named") for key in call.arguments if key)
    for node in (node for path, node in nodes() if "cli" in path.parts):
        match node:
            case ast.Call(func=ast.Name("Table" | "Listing"), args=[_, ast.Dict(keys), *_]):
                yield from (each.value for each in keys if each)
            case ast.Assign([ast.Name(name)], ast.Dict(keys)) | ast.AnnAssign(ast.Name(name), _, ast.Dict(keys)):
                yield from (each.value for each in keys if each and name.lower().endswith("columns"))


def test_every_column_and_fact_of_the_command_line_has_a_russian_title():
    shown_as_facts = (DocumentView, DeliveryView, Form, PartyView, MessageView, SignerVerdict, CertificateSummary)
    facts = {each.name for kind in shown_as_facts for each in fields(kind)} - {"certificate", "stamps", "warnings"}
    assert lacking("title", (each.replace("_", " ").strip() for each in (*facts, *titles_of_columns()))) == []
