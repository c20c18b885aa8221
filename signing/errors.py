"""The one error this package raises."""

from collections.abc import Iterator
from contextlib import contextmanager

_UNREADABLE = (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError)


class SigningError(Exception):
    """A failure with a stable `code` for programs and a `message` for people.

    The message is `template` with `values` put in. They are kept apart, so that a caller can translate the template.
    """

    def __init__(self, code: str, template: str, /, **values: object) -> None:
        super().__init__(code, template)
        self.code = code
        self.template = template
        self.values = values

    @property
    def message(self) -> str:
        return self.template.format(**self.values) if self.values else self.template

    def __str__(self) -> str:
        return self.message


class Noun(SigningError):
    """Words inside the message of an error. It is never raised; it is an error only so that it is translated as one."""

    def __init__(self, words: str) -> None:
        super().__init__("noun", words)


@contextmanager
def parsing(what: str, code: str = "malformed", also: tuple[type[Exception], ...] = ()) -> Iterator[None]:
    """asn1crypto parses lazily and reports bad input with many built-in errors; turn them into ours."""
    unreadable: tuple[type[Exception], ...] = _UNREADABLE + also
    try:
        yield
    except unreadable as error:
        detail = str(error).partition("\n")[0][:120]
        raise SigningError(code, "This is not a readable {what} ({detail}).", what=Noun(what), detail=detail) from error
