"""Refusals: failures that are explained to a person, with a stable code for programs."""

from collections.abc import Iterator
from contextlib import contextmanager

from formcatalog.errors import CatalogError
from gateway.messages import Sentence
from signing.errors import SigningError


class Refusal(Exception):
    """`sentence_id` is the code, or `code.variant`. Its words are in the message catalog, gateway/messages/."""

    def __init__(self, sentence_id: str, /, **values: object) -> None:
        super().__init__(sentence_id)
        self.sentence = Sentence(sentence_id, **values)

    @classmethod
    def of(cls, error: "AnyRefusal | OSError") -> "Refusal":
        if isinstance(error, Refusal):
            return error
        if not isinstance(error, OSError):
            refusal = cls(error.code)
            refusal.sentence = Sentence.of(error)
            return refusal
        if error.filename:
            return cls("io_error", place=error.filename, cause=error.strerror or error)
        return cls("io_error.no_file", cause=error.strerror or error)

    @classmethod
    def because(cls, code: str, cause: Sentence) -> "Refusal":
        """A refusal whose whole message is another sentence, for a check that serves several codes."""
        refusal = cls(code, cause=cause)
        refusal.sentence.template = "{cause}"
        return refusal

    @property
    def code(self) -> str:
        return self.sentence.id.partition(".")[0]

    @property
    def message(self) -> str:
        """In English, with no hint."""
        return self.sentence.text()

    def __str__(self) -> str:
        return self.message


AnyRefusal = Refusal | CatalogError | SigningError
REFUSALS = (Refusal, CatalogError, SigningError)
# Failures of the store. They say nothing about the document, and may be over at the next try.
PASSING = ("database_unavailable", "storage_unavailable")


@contextmanager
def as_refusals() -> Iterator[None]:
    """Turns the libraries' errors into refusals, so that the caller has one kind of error to catch."""
    try:
        yield
    except (CatalogError, SigningError) as error:
        raise Refusal.of(error) from error
