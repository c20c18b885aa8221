"""The one error this package raises."""

from collections.abc import Iterator
from contextlib import contextmanager

_UNREADABLE = (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError)


class SigningError(Exception):
    """A failure with a stable `code` for programs and a `message` for people."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return self.message


@contextmanager
def parsing(what: str, code: str = "malformed", also: tuple[type[Exception], ...] = ()) -> Iterator[None]:
    """asn1crypto parses lazily and reports bad input with many built-in errors; turn them into ours."""
    unreadable: tuple[type[Exception], ...] = _UNREADABLE + also
    try:
        yield
    except unreadable as error:
        detail = str(error).partition("\n")[0][:120]
        raise SigningError(code, f"This is not a readable {what} ({detail}).") from error
