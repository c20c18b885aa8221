"""Rendering a page in the visitor's language."""

from collections.abc import Iterable
from typing import Any
from urllib.parse import quote, urlencode

from fastapi import Request, Response
from fastapi.responses import HTMLResponse
from starlette.requests import HTTPConnection

from gateway.auth.tokens import ANONYMOUS, Access
from gateway.language import Language, current_language, tr, word
from gateway.templating import environment
from gateway.web.access import is_from_proxy

_LANGUAGE_COOKIE = "edo_language"
_LOOPBACK = ("127.0.0.1", "localhost", "::1")


def language_of(request: HTTPConnection) -> Language:
    """Pages are in Russian unless the visitor chose English. Programs get English unless they ask for Russian."""
    if request.url.path.startswith(("/api/", "/soap")):
        return "ru" if request.headers.get("Accept-Language", "").startswith("ru") else "en"
    return "en" if (request.query_params.get("lang") or request.cookies.get(_LANGUAGE_COOKIE)) == "en" else "ru"


def render(request: Request, template: str, status: int = 200, **values: Any) -> HTMLResponse:
    language, visitor = current_language(), getattr(request.state, "caller", ANONYMOUS)

    def link(**changes: object) -> str:
        """This page, with some of its query changed."""
        query = {**request.query_params, "lang": None, **changes}
        return "?" + urlencode({name: value for name, value in query.items() if value})

    def nearest(addresses: Iterable[str]) -> str:
        """The longest of the addresses that this page lies under."""
        return max(filter(request.url.path.startswith, addresses), key=len, default="")

    page = (
        environment()
        .get_template(f"site/{template}")
        .render(
            language=language,
            word=word,
            t=tr,
            link=link,
            nearest=nearest,
            path=request.url.path,
            here=quote(request.url.path) + link().rstrip("?"),
            is_get=request.method == "GET",
            query=request.query_params,
            visitor=visitor,
            refused=getattr(request.state, "refused", None),
            typed=getattr(request.state, "typed", None),
            may_change=visitor.access is Access.OPERATOR,
            owner=request.app.state.home.settings.gateway.name,
            **values,
        )
    )
    response = HTMLResponse(page, status)
    if request.query_params.get("lang"):
        set_cookie(request, response, _LANGUAGE_COOKIE, language, seconds=365 * 86400)
    return response


def set_cookie(request: Request, response: Response, name: str, value: str, seconds: int | None = None) -> None:
    """Secure, except over plain HTTP to this very machine, where scripts would otherwise never send it back."""
    is_local = request.url.hostname in _LOOPBACK and not (
        is_from_proxy(request) or "X-Forwarded-Proto" in request.headers
    )
    response.set_cookie(name, value, max_age=seconds, secure=not is_local, httponly=True, samesite="lax")
