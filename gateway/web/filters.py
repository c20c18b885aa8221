"""The query parameters by which documents are listed. An empty one, as a form sends it, is no filter."""

from collections.abc import Callable, Mapping
from typing import Annotated

from fastapi import Depends, Query, Request, Response

from formcatalog.dates import parse_date, parse_period
from gateway.documents.search import Search
from gateway.errors import Refusal
from gateway.store.tables.documents import State
from gateway.web.previews import shown_or


def _search(
    form: str = "",
    party: str = "",
    period: Annotated[str, Query(description="A month, such as 2027-01.")] = "",
    state: Annotated[str, Query(description=", ".join(State))] = "",
    since: Annotated[str, Query(description="Accepted on this Moscow date or later.")] = "",
    until: str = "",
) -> Search:
    if state and state not in list(State):
        raise Refusal("bad_request.unknown_state", states=list(State))
    return Search(
        form=form.strip() or None,
        party=party.strip() or None,
        period=parse_period(period) if period else None,
        state=State(state) if state else None,
        since=parse_date(since) if since else None,
        until=parse_date(until) if until else None,
    )


Filters = Annotated[Search, Depends(_search)]
After = Annotated[str, Query(pattern="^[0-9A-Z-]*$", description="The id of the last document of the page before.")]


def search_in(query: Mapping[str, str]) -> Search:
    """As `Filters`, for a page that shows a refusal beside what was typed."""
    return _search(**{name: query.get(name, "") for name in ("form", "party", "period", "state", "since", "until")})


def filtered(request: Request, page: Callable[[Search], Response]) -> Response:
    """The page for the filters in the query. If one is mistyped, the page shows the cause in place of its rows."""
    return shown_or(request, lambda: page(search_in(request.query_params)), lambda: page(Search()))
