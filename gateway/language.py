"""The reader's language. The source is in English; gettext catalogs in locale/ hold the Russian."""

import os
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
    return _russian().get((topic, english), english) if language == "ru" else english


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
        if isinstance(value, datetime) and not format_spec:
            return f"{value.astimezone(MOSCOW):%d.%m.%Y %H:%M:%S} МСК" if self._language == "ru" else iso(value)
        if isinstance(value, date) and not format_spec and self._language == "ru":
            return f"{value:%d.%m.%Y}"
        return format(value, format_spec)


def _plural_form(count: float, language: Language) -> int:
    if language == "en":
        return int(count != 1)
    from babel import Locale

    return {"one": 0, "many": 2}.get(Locale("ru").plural_form(count), 1)


@cache
def _russian() -> dict[tuple[str | None, str], str]:
    """Read from the .po files themselves, so that there is nothing to compile."""
    from babel.messages.pofile import read_po

    found: dict[tuple[str | None, str], str] = {}
    for path in (each for each in (files("gateway") / "locale" / "ru").iterdir() if each.name.endswith(".po")):
        with path.open("rb") as file:
            found |= {
                (each.context, str(each.id)): str(each.string) for each in read_po(file) if each.id and each.string
            }
    return found
