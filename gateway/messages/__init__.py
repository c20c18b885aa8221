"""The message catalog. Code names a sentence by its id and gives it values; the words are in the *.toml files here.

An entry has these keys:

    text     The sentence, with a {name} for each value. It names no command, flag or page.
             `{count:file|files}` picks the plural that suits `count`.
    cli      What to do about it on the command line. It is added to the sentence there.
    web      The same for the site and the API.
    remedy   What to do, for the reference in docs/, where `cli` would not say enough.

The id of a refusal is its code, or `code.variant`. Other ids start with `evidence.`, `warning.` or `phrase.`.
The libraries word their own errors, so the entry for a code of theirs has no `text`.
"""

import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from functools import cache
from importlib.resources import files
from typing import Any, Literal, Self

from formcatalog.errors import CatalogError
from gateway.language import Language, current_language, fill, translated
from signing.errors import SigningError

WayIn = Literal["cli", "web"]


@dataclass(frozen=True)
class Entry:
    text: str = ""
    cli: str = ""
    web: str = ""
    remedy: str = ""


class Sentence:
    """An id with values. It becomes words only when it is shown, so one stored today can be shown in any language."""

    def __init__(self, sentence_id: str, /, **values: object) -> None:
        self.id = sentence_id
        self.values = {name: _plain(value) for name, value in values.items()}
        self.template: str | None = None  # a library's own wording, which the catalog does not hold

    @classmethod
    def of(cls, error: CatalogError | SigningError) -> Self:
        sentence = cls(error.code, **error.values)
        sentence.template = error.template
        return sentence

    def text(self, way_in: WayIn | None = None) -> str:
        """With a way in: in its reader's language, and with its hint. Without: in English, for logs and the store."""
        return self._words(way_in, current_language() if way_in else "en")

    def in_russian(self) -> str:
        """For mail, alerts and acts, which are in Russian whoever caused them."""
        return self._words(None, "ru")

    def _words(self, way_in: WayIn | None, language: Language) -> str:
        entry = catalog().get(self.id, Entry()) if self.template else catalog()[self.id]
        values = {name: self._value(value, way_in, language) for name, value in self.values.items()}
        parts = (self.template or entry.text, getattr(entry, way_in) if way_in else "")
        return " ".join(fill(translated(part, language), values, language) for part in parts if part)

    def _value(self, value: object, way_in: WayIn | None, language: Language) -> object:
        """A list of sentences is joined by spaces, and any other list by commas."""
        if isinstance(value, list):
            joint = " " if value and isinstance(value[0], Sentence) else ", "
            return joint.join(fill("{each}", {"each": self._value(each, way_in, language)}, language) for each in value)
        return value._words(way_in, language) if isinstance(value, Sentence) else value

    def to_stored(self) -> dict[str, Any]:
        """As JSON, for a column of the database."""
        stored = {"id": self.id, "values": {name: _to_stored(value) for name, value in self.values.items()}}
        return stored | {"template": self.template} if self.template else stored

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> Self:
        sentence = cls(stored["id"], **{name: _from_stored(value) for name, value in stored["values"].items()})
        sentence.template = stored.get("template")
        return sentence

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sentence) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash(self.id)

    def __str__(self) -> str:
        return self.text()

    def __repr__(self) -> str:
        return f"Sentence({self.id!r}, **{self.values!r})"


def verbatim(words: str) -> Sentence:
    """Words that are not ours to choose: a remote server's reply, or text that an earlier release stored."""
    return Sentence("phrase.verbatim", words=words)


def term(words: str) -> Sentence:
    """The name of a field, such as "file name", for use inside another sentence. It is translated by its words."""
    sentence = Sentence("phrase.term")
    sentence.template = words
    return sentence


def stored_sentence(stored: Mapping[str, Any] | None, words: str) -> Sentence:
    """What a row says. `words` is the English that was saved with it, and serves where the catalog cannot."""
    if stored is None:
        return verbatim(words)
    sentence = Sentence.from_stored(stored)
    try:
        sentence.text("cli"), sentence.text("web")
    except KeyError:  # a later release dropped the id, or gave it other values
        return verbatim(words)
    return sentence


@cache
def catalog() -> dict[str, Entry]:
    entries: dict[str, Entry] = {}
    for file in (each for each in files(__name__).iterdir() if each.name.endswith(".toml")):
        for sentence_id, entry in _entries(tomllib.loads(file.read_text("utf-8"))):
            if entries.setdefault(sentence_id, entry) is not entry:
                raise ValueError(f"{sentence_id} stands twice in the message catalog")
    return entries


def _entries(table: Mapping[str, Any], path: tuple[str, ...] = ()) -> Iterator[tuple[str, Entry]]:
    if own := {key: value for key, value in table.items() if isinstance(value, str)}:
        yield ".".join(path), Entry(**own)
    for key in (each for each in table if each not in own):
        yield from _entries(table[key], (*path, key))


def _plain(value: object) -> object:
    """A value that can be stored. An error stays a sentence, so that it can be translated inside another."""
    if isinstance(value, CatalogError | SigningError):
        return Sentence.of(value)
    if isinstance(inner := getattr(value, "sentence", value), Sentence):
        return inner
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return value if isinstance(value, int | float | date) else str(value)


def _to_stored(value: object) -> object:
    if isinstance(value, Sentence):
        return value.to_stored()
    if isinstance(value, date):
        return {"moment" if isinstance(value, datetime) else "date": value.isoformat()}
    return [_to_stored(each) for each in value] if isinstance(value, list) else value


def _from_stored(value: Any) -> object:
    match value:
        case {"moment": text}:
            return datetime.fromisoformat(text)
        case {"date": text}:
            return date.fromisoformat(text)
        case dict():
            return Sentence.from_stored(value)
        case list():
            return [_from_stored(each) for each in value]
    return value
