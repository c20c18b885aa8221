"""The filters that the audit commands share."""

import inspect
from collections.abc import Callable, Iterable
from datetime import date
from functools import wraps
from itertools import islice
from typing import Annotated, Any, TypeVar

import typer

from formcatalog.dates import Period
from gateway.archive.search import Search
from gateway.cli.command import date_option, keyword, period_option
from gateway.cli.replies import Row
from gateway.store.tables.documents import State

_T = TypeVar("_T")
Summary = Annotated[bool, typer.Option("--summary", help="Counts instead of rows.")]
Limit = Annotated[int | None, typer.Option(min=1, help="Only the first rows.")]
_OPTIONS = {
    "form": Annotated[str | None, typer.Option(metavar="CODE")],
    "party": Annotated[str | None, typer.Option(metavar="CODE")],
    "period": Annotated[Period | None, period_option("The settlement month.")],
    "state": Annotated[State | None, typer.Option(help="The delivery's state.")],
    "since": Annotated[date | None, date_option("--since", "On this date or later.")],
    "until": Annotated[date | None, date_option("--until", "On this date or earlier.")],
    "contract": Annotated[str | None, typer.Option(metavar="ID")],
    "digest": Annotated[str | None, typer.Option("--digest", "--sha256", help="A SHA-256, or its first digits.")],
}


def with_filters(handler: Callable[..., _T]) -> Callable[..., _T]:
    """Turns `handler(call, search, ...)` into a command with an option for each filter that it does not name itself."""
    signature = inspect.signature(handler)
    call, _, *own = signature.parameters.values()
    names = [name for name in _OPTIONS if name not in signature.parameters]

    @wraps(handler)
    def run(call: object, **options: Any) -> _T:
        return handler(call, Search(**{name: options.pop(name) for name in names}), **options)

    run.__signature__ = signature.replace(parameters=[call, *own, *(keyword(name, _OPTIONS[name]) for name in names)])  # type: ignore[attr-defined]
    return run


def first(rows: Iterable[Row], limit: int | None) -> Iterable[Row]:
    return islice(rows, limit)
