"""The list of documents, the page of one, and what an operator can do with it."""

from fastapi import APIRouter, Request, Response

from gateway.documents.search import Search
from gateway.home import Home
from gateway.language import tr
from gateway.operations import deliveries, holds, listing, retrying
from gateway.operations.details import details_of
from gateway.operations.pack_downloads import one_pack
from gateway.store.tables.documents import State
from gateway.web import charts
from gateway.web.access import Operator, Staff, TheHome
from gateway.web.downloads import as_attachment
from gateway.web.filters import After, filtered
from gateway.web.forms import Posted, answer, confirmation, finished
from gateway.web.pages import render

router = APIRouter(prefix="/console/documents", include_in_schema=False)

ROWS = 50


@router.get("")
def list_page(home: TheHome, caller: Staff, request: Request, after: After = "") -> Response:
    def page(search: Search) -> Response:
        listed = listing.list_documents(home, search, ROWS, after)
        chart = charts.by_day(listed.days, listed.counts)
        return render(request, "console/documents.html", **vars(listed), chart=chart, states=State)

    return filtered(request, page)


@router.get("/{document_id}")
def document_page(home: TheHome, caller: Staff, request: Request, document_id: str) -> Response:
    return render(request, "console/document.html", **vars(details_of(home, document_id)))


@router.get("/{document_id}/retry")
def retry_question(home: TheHome, caller: Staff, request: Request, document_id: str) -> Response:
    effect = tr(
        "It will be sent again, to the addresses that the party has now. What the earlier sending proved stays proved."
    )
    return _question(home, request, document_id, tr("Send again"), effect)


@router.post("/{document_id}/retry")
def retry(home: TheHome, caller: Operator, request: Request, document_id: str, typed: Posted) -> Response:
    def act() -> Response:
        return finished(
            request, _address(retrying.retry(home.acting_as(caller.actor), document_id, typed["reason"]).id)
        )

    return answer(request, typed, act, lambda: retry_question(home, caller, request, document_id))


@router.get("/{document_id}/cancel")
def cancel_question(home: TheHome, caller: Staff, request: Request, document_id: str) -> Response:
    effect = tr("It will be taken out of the queue, and will not be sent unless you send it again.")
    return _question(home, request, document_id, tr("Cancel the sending"), effect)


@router.post("/{document_id}/cancel")
def cancel(home: TheHome, caller: Operator, request: Request, document_id: str, typed: Posted) -> Response:
    def act() -> Response:
        done = deliveries.cancel(home.acting_as(caller.actor), document_id, typed["reason"])
        return finished(request, _address(done.result.id), done.warnings)

    return answer(request, typed, act, lambda: cancel_question(home, caller, request, document_id))


@router.get("/{document_id}/withdraw")
def withdraw_question(home: TheHome, caller: Staff, request: Request, document_id: str) -> Response:
    effect = tr("It will be taken off the site. This cannot be undone, and whoever has downloaded it keeps their copy.")
    return _question(home, request, document_id, tr("Take it off the site"), effect)


@router.post("/{document_id}/withdraw")
def withdraw(home: TheHome, caller: Operator, request: Request, document_id: str, typed: Posted) -> Response:
    def act() -> Response:
        done = deliveries.withdraw(home.acting_as(caller.actor), document_id, typed["reason"])
        lines = [tr("{party} downloaded it at {at}.", party=each.party, at=each.at) for each in done.downloads]
        return finished(request, _address(done.document.id), done.warnings, lines)

    return answer(request, typed, act, lambda: withdraw_question(home, caller, request, document_id))


@router.get("/{document_id}/hold")
def hold_question(home: TheHome, caller: Staff, request: Request, document_id: str) -> Response:
    effect = tr("It will not be destroyed, even after its retention term ends, until the hold is released.")
    return _question(home, request, document_id, tr("Place a legal hold"), effect, reason="required")


@router.post("/{document_id}/hold")
def hold(home: TheHome, caller: Operator, request: Request, document_id: str, typed: Posted) -> Response:
    def act() -> Response:
        placed = holds.add_hold(home.acting_as(caller.actor), "document", document_id, typed["reason"])
        return finished(request, _address(placed.result.target), placed.warnings)

    return answer(request, typed, act, lambda: hold_question(home, caller, request, document_id))


@router.get("/{document_id}/pack")
def evidence_pack(home: TheHome, caller: Staff, document_id: str) -> Response:
    return as_attachment(one_pack(home, document_id))


def _question(
    home: Home, request: Request, document_id: str, title: str, effect: str, reason: str = "optional"
) -> Response:
    details = details_of(home, document_id)
    party = details.party_name or tr("Open section")
    which = tr("One document: «{name}» ({party}).", name=details.document.filename, party=party)
    return confirmation(request, title, [which, effect], _address(details.document.id), reason=reason)


def _address(document_id: str) -> str:
    return f"{router.prefix}/{document_id}"
