"""Going on past a fault in one of several things, such as one of the certificates that a signature carries."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import ParamSpec, TypeVar

from signing.errors import SigningError

_P = ParamSpec("_P")
_T = TypeVar("_T")


@contextmanager
def collecting(faults: list[SigningError]) -> Iterator[None]:
    """Adds the block's fault to the list. That this machine lacks GOST is no fault of the data, so it is raised."""
    try:
        yield
    except SigningError as fault:
        if fault.code == "gost_unavailable":
            raise
        faults.append(fault)


def or_else(default: _T, attempt: Callable[_P, _T], *arguments: _P.args, **keywords: _P.kwargs) -> _T:
    with collecting([]):
        return attempt(*arguments, **keywords)
    return default
