"""A list of the auditor's, as one page of a table or as a whole Excel file."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

from fastapi import Request, Response

from gateway.documents.search import Search
from gateway.errors import Refusal, as_refusals
from gateway.home import Home
from gateway.operations.filters import unknown_names
from gateway.operations.names import party_names
from gateway.web.filters import search_in
from gateway.web.pages import render
from gateway.web.sheets import as_excel
from gateway.web.statuses import status_of

ROWS = 100


@dataclass(frozen=True)
class Cell:
    text: str
    note: str = ""  # in small print on the page; a column of its own would not fit there
    link: str = ""
    tone: str = ""  # the code of a state, which colours it


@dataclass(frozen=True)
class Column:
    title: str
    cell: Callable[[Any, Mapping[str, str]], Cell]  # from a row, and the names of the parties
    note_title: str = ""  # in Excel the note is a column too


def list_answer(
    home: Home,
    request: Request,
    name: str,
    rows_of: Callable[[Search], Iterable[Any]],
    columns: Sequence[Column],
    **filters: Any,
) -> Response:
    """One page of the rows; or, with `excel` in the query, all of them as a file."""
    page = max(int(text), 1) if (text := request.query_params.get("page", "")[:6]).isdecimal() else 1
    names, rows, warnings, status = party_names(home), [], [], 200
    try:
        with as_refusals():
            search = search_in(request.query_params)
            if "excel" in request.query_params:
                titles = [title for each in columns for title in (each.title, each.note_title) if title]
                return as_excel(home, name, titles, (_flat(row, columns, names) for row in rows_of(search)))
            warnings = list(unknown_names(home, search))
            rows = list(islice(rows_of(search), (page - 1) * ROWS, page * ROWS + 1))
    except Refusal as refusal:
        if (status := status_of(refusal)) >= 500:
            raise
        request.state.refused = refusal.sentence
    shown = [(row, [each.cell(row, names) for each in columns]) for row in rows[:ROWS]]
    values = {"name": name, "columns": columns, "rows": shown, "warnings": warnings, "filters": filters}
    return render(request, "console/audit.html", status, **values, page=page, more=len(rows) > ROWS)


def _flat(row: object, columns: Sequence[Column], names: Mapping[str, str]) -> Iterator[str]:
    for column in columns:
        cell = column.cell(row, names)
        yield from (cell.text, cell.note) if column.note_title else (cell.text,)
