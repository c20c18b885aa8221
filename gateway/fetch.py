"""Asking a web service that the operator configured. No redirect is followed, and the answer is bounded."""

import ssl
import time
from collections.abc import Mapping
from functools import cache
from typing import TYPE_CHECKING, Any

from gateway.errors import Refusal
from gateway.settings import Settings

if TYPE_CHECKING:
    import httpx


def fetch(settings: Settings, url: str, **options: Any) -> bytes:
    """As `request`, but only a 200 will do."""
    response = request(settings, url, **options)
    if response.status_code != 200:
        raise Refusal("service_unavailable.status", place=_place(url), status=response.status_code)
    return response.content


def request(
    settings: Settings,
    url: str,
    *,
    seconds: float,
    most_bytes: int,
    body: bytes | None = None,
    headers: Mapping[str, str] | None = None,
) -> "httpx.Response":
    import httpx

    deadline, answer = time.monotonic() + seconds, bytearray()
    method, proxy = "POST" if body else "GET", settings.gateway.proxy
    headers = {**(headers or {}), "Accept-Encoding": "identity"}
    try:
        with httpx.stream(
            method, url, content=body, headers=headers, timeout=seconds, proxy=proxy, trust_env=False, verify=_tls()
        ) as response:
            for chunk in response.iter_raw():
                answer += chunk
                if len(answer) > most_bytes or time.monotonic() > deadline:
                    raise Refusal("service_unavailable.endless", place=_place(url))
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise Refusal("service_unavailable.unreachable", place=_place(url), cause=error) from None
    kind = {"Content-Type": response.headers.get("Content-Type", "")}
    return httpx.Response(response.status_code, headers=kind, content=bytes(answer))


@cache
def _tls() -> ssl.SSLContext:
    """The system's roots, to which an administrator can add a national CA. Loading them is slow."""
    return ssl.create_default_context()


def _place(url: str) -> str:
    return url.partition("?")[0]  # a query may hold an access key
