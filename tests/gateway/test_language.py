import io
from datetime import UTC, date, datetime

import pytest
from babel import Locale
from babel.messages.pofile import read_po

from gateway.language import fill, language_of_the_shell, russian_catalog, speaking, stored_reason, word
from gateway.messages import Sentence
from tools.translations import FOLDER


@pytest.mark.parametrize(
    ("count", "words"), [(1, "1 файл"), (2, "2 файла"), (5, "5 файлов"), (11, "11 файлов"), (21, "21 файл")]
)
def test_a_russian_plural_follows_its_count(count, words):
    assert fill("{count} {count:файл|файла|файлов}", {"count": count}, "ru") == words


def test_dates_are_written_as_each_reader_expects():
    values = {"day": date(2027, 1, 11), "at": datetime(2027, 1, 11, 21, tzinfo=UTC)}
    assert fill("{day}; {at}", values, "ru") == "11.01.2027; 12.01.2027 00:00:00 МСК"
    assert fill("{day}; {at}", values, "en") == "2027-01-11; 2027-01-12T00:00:00+03:00"


@pytest.mark.parametrize(
    ("variables", "language"),
    [({}, "en"), ({"LANG": "ru_RU.UTF-8"}, "ru"), ({"LANG": "ru_RU.UTF-8", "LC_ALL": "C.UTF-8"}, "en")],
)
def test_the_language_of_the_shell(monkeypatch, variables, language):
    for name in ("LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG"):
        monkeypatch.setenv(name, variables.get(name, ""))
    assert language_of_the_shell() == language


def test_a_code_has_a_name_in_each_language():
    assert word("met_late", "deadline") == "met late"
    with speaking("ru"):
        assert word("queued", "state") == "в очереди"


def test_what_is_stored_and_logged_stays_english_whoever_is_reading():
    sentence = Sentence("past_date.token", day=date(2027, 1, 11))
    with speaking("ru"):
        assert sentence.text().startswith("2027-01-11 is") and "11.01.2027" in sentence.text("web")


def test_a_sentence_inside_a_line_is_in_the_language_of_the_line():
    sentence = Sentence("past_date.token", day=date(2027, 1, 11))
    assert fill("{why}", {"why": sentence}, "ru") == sentence.in_russian() != sentence.text()


@pytest.mark.parametrize(
    ("english", "russian"),
    [
        ("[Errno 111] Connection refused", "в соединении отказано"),
        ("550 {No} such user", "550 {No} such user"),
        ("[Errno 1] " * 1000, "[Errno 1] " * 1000),
    ],
    ids=["known", "a server's own words", "too long"],
)
def test_a_cause_that_comes_in_english_is_known_by_its_pattern(english, russian):
    assert fill("{cause:~cause}", {"cause": english}, "ru") == russian


def test_only_a_reason_that_the_gateway_wrote_is_translated():
    with speaking("ru"):
        assert stored_reason("Imported from a.docx") == "Загружено из файла a.docx"
        assert stored_reason("Asked by the CFR") == "Asked by the CFR"


def test_the_catalogs_are_read_as_babel_reads_them():
    entries = (each for path in FOLDER.glob("*.po") for each in read_po(io.BytesIO(path.read_bytes())))
    assert russian_catalog() == {(each.context, each.id): each.string for each in entries if each.id and each.string}


def test_russian_plurals_are_those_of_unicode():
    for count in (*range(130), 1.5, 1001, 1012):
        assert fill("{n:one|few|many}", {"n": count}, "ru") == Locale("ru").plural_form(count).replace("other", "few")
