"""The REST API."""

import asyncio
from collections.abc import AsyncIterator, Iterable, Iterator, Mapping
from typing import Annotated, Any

from fastapi import APIRouter, Header, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from starlette.datastructures import ImmutableMultiDict, UploadFile

from formcatalog.contracts import parse_contracts
from formcatalog.dates import parse_period_or_day
from gateway.auth.tokens import Access, Caller
from gateway.documents import descriptions
from gateway.documents.search import PAGE
from gateway.errors import Refusal
from gateway.operations import deliveries, retrying, sending
from gateway.operations.downloads import download
from gateway.operations.visibility import visible_document, visible_documents
from gateway.outbound.submission import Submission
from gateway.results import to_json
from gateway.store.files import chunks_of
from gateway.web import api_models
from gateway.web.access import Anyone, Operator, Submitter, TheHome
from gateway.web.downloads import as_attachment
from gateway.web.filters import After, Filters

router = APIRouter(prefix="/api/v1/documents", tags=["documents"], responses={"4XX": {"model": api_models.Refused}})
_Reason = Annotated[str, Query(description="Why. It is kept in the journal.")]
_SILENCE_SECONDS = 120
_FILTERS = {"form", "party", "period", "state", "since", "until", "after", "limit"}
_OUTSIDERS_DOCUMENT = (
    *("id", "form", "filename", "sha256", "size", "period", "period_source", "day", "direction"),
    *("accepted_at", "replaces", "ground", "destroyed_at", "signer", "stamped_at"),
)
_OUTSIDERS_DELIVERY = ("party", "channel", "state", "out_at", "attempts", "next_attempt_at")
_BYTES = {"schema": {"type": "string", "format": "binary"}}
_FILE: dict[int | str, dict[str, Any]] = {200: {"content": {"application/octet-stream": _BYTES}}}
_OPTIONS = {
    "form": "The form's code. Required.",
    "filename": "Required unless the body is multipart.",
    "to": "The party's code.",
    "period": "The settlement month, such as 2027-01. For a daily form, the day.",
    "contract": "Repeat for several.",
    "replaces": "The id of the document that this one corrects.",
    "ground": "Why it is updated, where the form asks.",
    "force": "true: even if the name holds another participant's code.",
}
_UPLOAD = {
    "parameters": [
        {"name": name, "in": "query", "description": text, "schema": {"type": "string"}}
        for name, text in _OPTIONS.items()
    ],
    "requestBody": {
        "required": True,
        "content": {
            "application/octet-stream": _BYTES,
            "multipart/form-data": {"schema": {"type": "object", "properties": {"file": _BYTES["schema"]}}},
        },
    },
}


@router.post("", status_code=201, response_model=api_models.Accepted, openapi_extra=_UPLOAD)
async def send_document(
    home: TheHome,
    caller: Submitter,
    request: Request,
    response: Response,
    idempotency_key: Annotated[str | None, Header(description="As `edo send --key`.")] = None,
) -> Any:
    """As `edo send`. The body is the file, or a multipart form with `file` and the options. A repeat answers 200."""
    fields: list[tuple[str, Any]] = request.query_params.multi_items()
    content: Iterable[bytes]
    if request.headers.get("Content-Type", "").startswith("multipart/form-data"):
        form = await request.form(max_files=1)
        if not isinstance(file := form.get("file"), UploadFile):
            raise Refusal("bad_request.no_file")
        content, fields = chunks_of(file.file), [("filename", file.filename), *fields, *form.multi_items()]
    else:
        content = _from_thread(request.stream())
    submission = _submission(content, ImmutableMultiDict(fields), idempotency_key)
    accepted = await run_in_threadpool(sending.send_document, home.acting_as(caller.actor), submission)
    response.status_code = 200 if accepted.duplicate else 201
    response.headers["Location"] = f"{router.prefix}/{accepted.id}"
    return to_json(accepted, "web")


@router.get("", response_model=list[api_models.Document])
def list_documents(
    home: TheHome,
    caller: Anyone,
    search: Filters,
    request: Request,
    response: Response,
    after: After = "",
    limit: Annotated[int, Query(ge=1, le=PAGE)] = 100,
) -> Any:
    """The documents that the caller may see, newest first. A `Link: rel="next"` header leads on."""
    if unknown := sorted(set(request.query_params) - _FILTERS):
        raise Refusal("bad_request.unknown_filter", name=unknown[0])
    found = visible_documents(home, caller, search, limit + 1, after)
    views = found[:limit]
    if len(found) > limit:
        following = request.url.include_query_params(after=views[-1].id)
        response.headers["Link"] = f'<{following.path}?{following.query}>; rel="next"'
    return [_as_seen_by(caller, view) for view in views]


@router.get("/{document_id}", response_model=api_models.Document)
def show_document(home: TheHome, caller: Anyone, document_id: str) -> Any:
    """The document with its state and evidence."""
    return _as_seen_by(caller, visible_document(home, caller, document_id))


@router.get("/{document_id}/content", response_class=Response, responses=_FILE)
def document_content(home: TheHome, caller: Anyone, document_id: str) -> Response:
    """The file as it is sent; a CMS envelope where the form says encrypt."""
    return as_attachment(download(home, caller, document_id))


@router.get("/{document_id}/signature", response_class=Response, responses=_FILE)
def document_signature(home: TheHome, caller: Anyone, document_id: str) -> Response:
    """The detached CAdES signature, in DER."""
    return as_attachment(download(home, caller, document_id, content=False, signature=True))


@router.post("/{document_id}/retry", response_model=api_models.Document)
def retry_document(home: TheHome, caller: Operator, document_id: str, reason: _Reason = "") -> Any:
    """As `edo retry`: sends the document again, or tries a queued one now."""
    return to_json(retrying.retry(home.acting_as(caller.actor), document_id, reason), "web")


@router.post("/{document_id}/cancel", response_model=api_models.Document)
def cancel_document(home: TheHome, caller: Operator, document_id: str, reason: _Reason = "") -> Any:
    """As `edo cancel`: stops a document that is still queued."""
    return to_json(deliveries.cancel(home.acting_as(caller.actor), document_id, reason), "web")


@router.post("/{document_id}/withdraw", response_model=api_models.Document)
def withdraw_document(home: TheHome, caller: Operator, document_id: str, reason: _Reason = "") -> Any:
    """As `edo withdraw`: takes a document off the site. `downloads` says who has it already."""
    return to_json(deliveries.withdraw(home.acting_as(caller.actor), document_id, reason), "web")


def _submission(content: Iterable[bytes], fields: ImmutableMultiDict[str, Any], key: str | None) -> Submission:
    if unknown := sorted(set(fields) - {*_OPTIONS, "file", "name", "key", "contracts", "csrf"}):
        raise Refusal("bad_request.unknown_option", name=unknown[0], known=list(_OPTIONS))
    for name in set(fields) - {"contract", "contracts", "filename", "file"}:
        if len(set(fields.getlist(name))) > 1:
            raise Refusal("bad_request.repeated_option", name=name)
    filename = fields.get("name") or fields.get("filename")
    if not (fields.get("form") and filename):
        raise Refusal("bad_request.incomplete")
    return Submission(
        content,
        filename,
        fields["form"],
        party_code=fields.get("to") or None,
        period=parse_period_or_day(fields["period"]) if fields.get("period") else None,
        contracts=(*fields.getlist("contract"), *parse_contracts(";".join(fields.getlist("contracts")))),
        key=key or fields.get("key") or None,
        replaces=fields.get("replaces"),
        ground=fields.get("ground"),
        force=fields.get("force") in ("true", "1"),
    )


def _from_thread(chunks: AsyncIterator[bytes]) -> Iterator[bytes]:
    """Lets a worker thread pull the body straight from the socket."""
    loop = asyncio.get_running_loop()

    async def following() -> bytes | None:
        try:
            return await asyncio.wait_for(anext(chunks, None), _SILENCE_SECONDS)
        except TimeoutError:
            raise Refusal("bad_request.stalled") from None

    return iter(lambda: asyncio.run_coroutine_threadsafe(following(), loop).result(), None)


def _as_seen_by(caller: Caller, document: descriptions.DocumentView) -> Any:
    """Outsiders get only the keys that are listed for them, so a key that is added later stays hidden."""
    view = to_json(document, "web")
    if caller.access not in (Access.ANONYMOUS, Access.PARTY):
        return view
    shown = [
        {key: each[key] for key in _OUTSIDERS_DELIVERY} | {"evidence": _bare_evidence(each)}
        for each in view["deliveries"]
    ]
    return {key: view[key] for key in _OUTSIDERS_DOCUMENT if key in view} | {"deliveries": shown}


def _bare_evidence(delivery: Mapping[str, Any]) -> list[dict[str, str]]:
    """Evidence names our staff and other parties, so an outsider learns only what happened and when."""
    shown = (each for each in delivery["evidence"] if delivery["party"] or each["kind"] == "published")
    return [{"kind": each["kind"], "at": each["at"], "detail": ""} for each in shown]
