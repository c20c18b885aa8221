import re
from datetime import UTC, date, datetime

import pytest

from gateway.language import fill, language_of_the_shell, speaking, translated, word
from gateway.messages import Sentence
from tests.support import needs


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
        assert sentence.text().startswith("2027-01-11 is") and sentence.text("web").startswith("11.01.2027")


def test_every_phrase_of_the_site_has_its_russian():
    templates = (needs.ROOT / "gateway" / "templates" / "site").rglob("*.html")
    used = {match[1] for each in templates for match in re.findall(r"""\bt\((["'])(.+?)\1[,)]""", each.read_text())}
    assert [each for each in used if translated(each, "ru") == each] == []
