"""The REST API."""

import asyncio
import re
from collections.abc import AsyncIterator, Iterable, Iterator
from dataclasses import replace
from typing import Annotated, Any

from fastapi import APIRouter, Header, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from starlette.datastructures import ImmutableMultiDict, UploadFile

from formcatalog.dates import parse_period
from gateway.auth.tokens import Access, Caller
from gateway.documents import descriptions
from gateway.documents.search import PAGE, page
from gateway.errors import Refusal
from gateway.outbound.accept import accept
from gateway.outbound.submission import Submission
from gateway.results import to_json
from gateway.store.files import chunks_of
from gateway.web import api_models, downloads
from gateway.web.access import Anyone, Submitter, TheHome, find_visible, visible_to
from gateway.web.filters import After, Filters

router = APIRouter(prefix="/api/v1/documents", tags=["documents"], responses={"4XX": {"model": api_models.Refused}})
_SILENCE_SECONDS = 120
_FILTERS = {"form", "party", "period", "state", "since", "until", "after", "limit"}
_STAFF_ONLY = ("accepted_by", "contracts")
_BYTES = {"schema": {"type": "string", "format": "binary"}}
_FILE: dict[int | str, dict[str, Any]] = {200: {"content": {"application/octet-stream": _BYTES}}}
_OPTIONS = {
    "form": "The form's code. Required.",
    "filename": "Required unless the body is multipart.",
    "to": "The party's code.",
    "period": "The settlement month, such as 2027-01.",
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
            raise Refusal("bad_request", "The form has no file in the field `file`.")
        content, fields = chunks_of(file.file), [("filename", file.filename), *fields, *form.multi_items()]
    else:
        content = _from_thread(request.stream())
    submission = _submission(content, ImmutableMultiDict(fields), idempotency_key)
    accepted = await run_in_threadpool(accept, home.acting_as(caller.actor), submission)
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
) -> list[dict[str, Any]]:
    """The documents that the caller may see, newest first. A `Link: rel="next"` header leads on."""
    if unknown := sorted(set(request.query_params) - _FILTERS):
        raise Refusal("bad_request", f"There is no filter {unknown[0]}.")
    with home.reading() as session:
        found = page(session, replace(search, also=[visible_to(caller, home)]), limit + 1, after)
        views = descriptions.describe(session, found[:limit])
    if len(found) > limit:
        following = request.url.include_query_params(after=views[-1].id)
        response.headers["Link"] = f'<{following.path}?{following.query}>; rel="next"'
    return [_as_seen_by(caller, view) for view in views]


@router.get("/{document_id}", response_model=api_models.Document)
def show_document(home: TheHome, caller: Anyone, document_id: str) -> dict[str, Any]:
    """The document with its state and evidence."""
    with home.reading() as session:
        return _as_seen_by(
            caller, descriptions.describe(session, [find_visible(home, session, caller, document_id)])[0]
        )


@router.get("/{document_id}/content", response_class=Response, responses=_FILE)
def document_content(home: TheHome, caller: Anyone, document_id: str) -> Response:
    """The file as it is sent; a CMS envelope where the form says encrypt."""
    return downloads.serve(home, caller, document_id)


@router.get("/{document_id}/signature", response_class=Response, responses=_FILE)
def document_signature(home: TheHome, caller: Anyone, document_id: str) -> Response:
    """The detached CAdES signature, in DER."""
    return downloads.serve(home, caller, document_id, content=False, signature=True)


def _submission(content: Iterable[bytes], fields: ImmutableMultiDict[str, Any], key: str | None) -> Submission:
    if unknown := sorted(set(fields) - {*_OPTIONS, "file", "name", "key", "contracts", "csrf"}):
        raise Refusal("bad_request", f"There is no option {unknown[0]}. They are: {', '.join(_OPTIONS)}.")
    for name in set(fields) - {"contract", "contracts", "filename", "file"}:
        if len(set(fields.getlist(name))) > 1:
            raise Refusal("bad_request", f"{name} takes one value, and is given more than once.")
    filename = fields.get("name") or fields.get("filename")
    if not (fields.get("form") and filename):
        raise Refusal("bad_request", "Give form and filename.")
    return Submission(
        content,
        filename,
        fields["form"],
        party_code=fields.get("to") or None,
        period=parse_period(fields["period"]) if fields.get("period") else None,
        contracts=(*fields.getlist("contract"), *re.findall(r"[^;,\s][^;,]*", ";".join(fields.getlist("contracts")))),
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
            raise Refusal("bad_request", "The upload stalled.") from None

    return iter(lambda: asyncio.run_coroutine_threadsafe(following(), loop).result(), None)


def _as_seen_by(caller: Caller, document: descriptions.DocumentView) -> dict[str, Any]:
    """Evidence names our staff and other parties, so outsiders get only that something happened."""
    view: dict[str, Any] = to_json(document, "web")
    if caller.access not in (Access.ANONYMOUS, Access.PARTY):
        return view
    deliveries = [
        each
        | {
            "evidence": [
                {"kind": one["kind"], "at": one["at"], "detail": ""}
                for one in each["evidence"]
                if each["party"] or one["kind"] == "published"
            ]
        }
        for each in view["deliveries"]
    ]
    return {name: value for name, value in view.items() if name not in _STAFF_ONLY} | {"deliveries": deliveries}
