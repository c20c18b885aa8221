"""The reader's language. The source is in English; gettext catalogs in locale/ hold the Russian."""

import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date, datetime
from functools import cache
from importlib.resources import files
from string import Formatter
from typing import Any, Literal

from gateway.clock import MOSCOW, iso

Language = Literal["en", "ru"]
_current: ContextVar[Language] = ContextVar("language", default="en")
_LONGEST_PHRASE = 300  # a remote server chooses some of these words, and patterns nest
_QUOTED_LINES = r'((?:".*"\n?)+)'
_ENTRY = f"(?m)^(?:msgctxt {_QUOTED_LINES})?msgid {_QUOTED_LINES}msgstr {_QUOTED_LINES}"


def current_language() -> Language:
    return _current.get()


@contextmanager
def speaking(language: Language) -> Iterator[None]:
    """A way in sets the language for as long as it serves one reader."""
    before = _current.set(language)
    try:
        yield
    finally:
        _current.reset(before)


def language_of_the_shell() -> Language:
    """By the first of these variables that is set, as for any program that uses gettext."""
    chosen = next(filter(None, map(os.environ.get, ("LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG"))), "")
    return "ru" if chosen.startswith("ru") else "en"


def tr(template: str, /, **values: object) -> str:
    """A line of a page or of a command's answer, in the reader's language. `{count:file|files}` picks a plural."""
    return fill(translated(template, current_language()), values, current_language())


def word(code: object, topic: str) -> str:
    """What one of our codes, such as a state, is called in the reader's language."""
    words = translated(str(code), current_language(), topic)
    return words.replace("_", " ") if words == str(code) else words


def translated(english: str, language: Language, topic: str | None = None) -> str:
    return russian_catalog().get((topic, english), english) if language == "ru" else english


def recognised(english: str, language: Language, topic: str) -> str:
    """Translates words that come already filled in, such as an error of the system, if phrases.po has their pattern."""
    if language == "ru" and len(english) <= _LONGEST_PHRASE:
        for pattern, russian in _patterns(topic):
            if match := re.fullmatch(pattern, english):
                return fill(russian, match.groupdict(), language)
    return english


def stored_reason(reason: str | None) -> str:
    """A reason as the person typed it. One that the gateway wrote for them is shown in the reader's language."""
    return recognised(reason or "", current_language(), "reason")


def fill(template: str, values: dict[str, Any], language: Language) -> str:
    return _Filler(language).vformat(template, (), values) if values else template


class _Filler(Formatter):
    def __init__(self, language: Language) -> None:
        self._language = language

    def format_field(self, value: Any, format_spec: str) -> str:
        if "|" in format_spec:
            forms = format_spec.split("|")
            return forms[min(_plural_form(value, self._language), len(forms) - 1)]
        if format_spec.startswith("@"):  # a translation writes {state:@state} to show a code by its name in words.po
            return translated(str(value), self._language, format_spec[1:])
        if format_spec.startswith("~"):  # and {cause:~cause} for English that phrases.po may know
            return recognised(str(value), self._language, format_spec[1:])
        if self._language == "ru" and hasattr(value, "in_russian"):  # a Sentence, whose str() is English
            return str(value.in_russian())
        if isinstance(value, datetime) and not format_spec:
            return f"{value.astimezone(MOSCOW):%d.%m.%Y %H:%M:%S} МСК" if self._language == "ru" else iso(value)
        if isinstance(value, date) and not format_spec and self._language == "ru":
            return f"{value:%d.%m.%Y}"
        return format(value, format_spec)


def _plural_form(count: float, language: Language) -> int:
    if language == "en":
        return int(count != 1)
    if count % 1:
        return 1
    last = 0 if 11 <= count % 100 <= 14 else count % 10
    return 0 if last == 1 else 1 if 2 <= last <= 4 else 2


@cache
def _patterns(topic: str) -> list[tuple[str, str]]:
    phrases = ((english, russian) for (its, english), russian in russian_catalog().items() if its == topic)
    return [(re.sub(r"\\{(\w+)\\}", r"(?P<\1>.+?)", re.escape(english)), russian) for english, russian in phrases]


@cache
def russian_catalog() -> dict[tuple[str | None, str], str]:
    """By topic and English. Read from the .po files, so there is nothing to compile. Babel would take 0.1 s over it."""
    paths = (each for each in (files("gateway") / "locale" / "ru").iterdir() if each.name.endswith(".po"))
    entries = (map(_unquoted, entry) for path in paths for entry in re.findall(_ENTRY, path.read_text("utf-8")))
    return {(topic or None, english): russian for topic, english, russian in entries if english and russian}


def _unquoted(lines: str) -> str:
    text = "".join(each[1:-1] for each in lines.split("\n"))
    return json.loads(f'"{text}"') if "\\" in text else text
