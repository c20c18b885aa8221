"""Reading a request's body within a stated limit."""

from collections.abc import AsyncIterator

from fastapi import Request
from starlette.requests import ClientDisconnect

from gateway.errors import Refusal


async def body_chunks(request: Request, most_bytes: int) -> AsyncIterator[bytes]:
    too_large = Refusal("too_large", f"The request is larger than the {most_bytes} bytes allowed here.")
    announced = request.headers.get("content-length", "")
    if announced.isdecimal() and int(announced) > most_bytes:
        raise too_large
    try:
        async for chunk in request.stream():
            most_bytes -= len(chunk)
            if most_bytes < 0:
                raise too_large
            yield chunk
    except ClientDisconnect:
        raise Refusal("bad_request", "The upload was cut off.") from None


async def whole_body(request: Request, most_bytes: int) -> bytes:
    return b"".join([chunk async for chunk in body_chunks(request, most_bytes)])
