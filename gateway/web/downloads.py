"""Handing a file to a client."""

from itertools import chain
from urllib.parse import quote

from fastapi.responses import StreamingResponse

from gateway.operations.zips import Download


def as_attachment(file: Download) -> StreamingResponse:
    chunks = iter(file.chunks)
    first = next(chunks, b"")  # read now, so that a missing file gives an error status and not a broken body
    fallback = "".join(each if each.isascii() and (each.isalnum() or each in "._-") else "_" for each in file.name)
    names = f"filename=\"{fallback}\"; filename*=UTF-8''{quote(file.name, safe='')}"
    headers = {"Content-Disposition": f"attachment; {names}"}
    if file.size is not None:
        headers["Content-Length"] = str(file.size)
    return StreamingResponse(chain([first], chunks), media_type=file.media_type, headers=headers)
