"""The filters that the audit commands share."""

import inspect
from collections.abc import Callable, Iterable
from datetime import date
from functools import wraps
from itertools import islice
from typing import Annotated, Any, TypeVar

import typer

from formcatalog.dates import Period
from gateway.cli.command import Call, date_option, keyword, period_option
from gateway.cli.replies import warn
from gateway.documents.search import Search
from gateway.language import tr
from gateway.operations.filters import unknown_names
from gateway.store.tables.documents import State

_T = TypeVar("_T")
Summary = Annotated[bool, typer.Option("--summary", help="Counts instead of rows.")]
Limit = Annotated[int | None, typer.Option(min=1, help="Only the first rows.")]
_OPTIONS = {
    "form": Annotated[str | None, typer.Option(metavar="CODE", help="Only documents of this form.")],
    "party": Annotated[str | None, typer.Option(metavar="CODE", help="Only those to or from this party.")],
    "period": Annotated[Period | None, period_option("The settlement month.")],
    "state": Annotated[State | None, typer.Option(help="The delivery's state.")],
    "since": Annotated[date | None, date_option("--since", "On this date or later.")],
    "until": Annotated[date | None, date_option("--until", "On this date or earlier.")],
    "contract": Annotated[str | None, typer.Option(metavar="ID", help="Only those that concern this contract.")],
    "digest": Annotated[str | None, typer.Option("--digest", "--sha256", help="A SHA-256, or its first digits.")],
}


def with_filters(handler: Callable[..., _T]) -> Callable[..., _T]:
    """Turns `handler(call, search, ...)` into a command with an option for each filter that it does not name itself."""
    signature = inspect.signature(handler)
    call, _, *own = signature.parameters.values()
    names = [name for name in _OPTIONS if name not in signature.parameters]

    @wraps(handler)
    def run(call: Call, **options: Any) -> _T:
        for name, value in options.items():
            if isinstance(value, str) and not value.strip():  # an unset "$PARTY" must not come to mean everyone
                raise typer.BadParameter(tr("--{name} is empty.", name=name))
        search = Search(**{name: options.pop(name) for name in names})
        if search.since and search.until and search.since > search.until:
            raise typer.BadParameter(tr("--since is later than --until."))
        for warning in unknown_names(call.home, search):
            warn(warning)
        return handler(call, search, **options)

    run.__signature__ = signature.replace(parameters=[call, *own, *(keyword(name, _OPTIONS[name]) for name in names)])  # type: ignore[attr-defined]
    return run


def first(rows: Iterable[_T], limit: int | None) -> Iterable[_T]:
    return islice(rows, limit)
