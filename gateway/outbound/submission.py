"""What a sender hands in, and what they hear back."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from formcatalog.dates import Period
from formcatalog.spelling import latin
from gateway.documents.names import words_of
from gateway.errors import Refusal
from gateway.messages import Sentence
from gateway.registry.parties import party_code
from gateway.store.files import read_chunks
from gateway.text import one_line

MAX_CONTRACTS = 20_000


@dataclass(frozen=True)
class Submission:
    content: Iterable[bytes]  # read once, and only if the rest is in order
    filename: str
    form_code: str
    party_code: str | None = None
    period: Period | date | None = None  # a date for a daily form
    contracts: tuple[str, ...] = ()
    key: str | None = None
    replaces: str | None = None
    ground: str | None = None
    force: bool = False  # send it although its name holds another participant's code

    @classmethod
    def of_file(cls, path: Path, form_code: str, *, filename: str | None = None, **rest: Any) -> Self:
        return cls(read_chunks(path), filename or path.name, form_code, **rest)

    @cached_property
    def party_codes(self) -> set[str]:
        """The addressee, and whatever in the name could be a party's code."""
        return words_of(self.filename) | {self.party_code or ""}

    def tidied(self) -> Self:
        """Trimmed and checked, so that every later step can trust its text."""
        if len(self.contracts) > MAX_CONTRACTS:
            raise Refusal("too_large.contracts", limit=MAX_CONTRACTS)
        return replace(
            self,
            filename=checked_filename(self.filename),
            form_code=latin(one_line(self.form_code, "form code", longest=100, code="unknown_form").upper()),
            party_code=party_code(one_line(self.party_code, "party's code")) if self.party_code else None,
            contracts=tuple(sorted({one_line(each, "contract id", longest=200) for each in self.contracts})),
            key=None if self.key is None else one_line(self.key, "key", longest=200),
            replaces=one_line(self.replaces, "id to replace").upper() if self.replaces else None,
            ground=one_line(self.ground, "ground", longest=100) if self.ground else None,
        )


@dataclass(frozen=True)
class Accepted:
    id: str
    duplicate: bool
    form: str
    party: str | None
    filename: str
    period: str | None
    period_source: str | None  # "given", or taken from the "name" or the "rule"
    day: date | None = None
    replaces: str | None = None
    warnings: list[Sentence] = field(default_factory=list)


def checked_filename(name: str) -> str:
    """A name that is safe for the recipient to save, too."""
    name = one_line(name, "file name", longest=255, code="bad_filename")
    if "/" in name or "\\" in name or not name.strip("."):
        raise Refusal("bad_filename.path", name=name)
    return name
