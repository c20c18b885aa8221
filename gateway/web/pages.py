"""Rendering a page in the visitor's language."""

from collections.abc import Callable
from typing import Any
from urllib.parse import quote, urlencode

from fastapi import Request, Response
from fastapi.responses import HTMLResponse

from gateway.auth.tokens import ANONYMOUS
from gateway.templating import environment, russian
from gateway.web.access import is_from_proxy

_LANGUAGE_COOKIE = "edo_language"
_LOOPBACK = ("127.0.0.1", "localhost", "::1")


def render(request: Request, template: str, status: int = 200, **values: Any) -> HTMLResponse:
    chosen = request.query_params.get("lang")
    language = "en" if (chosen or request.cookies.get(_LANGUAGE_COOKIE)) == "en" else "ru"
    word: Callable[[object, str], str] = russian if language == "ru" else lambda code, _: str(code).replace("_", " ")

    def link(**changes: object) -> str:
        """This page, with some of its query changed."""
        query = {**request.query_params, "lang": None, **changes}
        return "?" + urlencode({name: value for name, value in query.items() if value})

    page = (
        environment()
        .get_template(f"site/{template}")
        .render(
            language=language,
            word=word,
            t=lambda phrase: word(phrase, "page"),
            link=link,
            path=request.url.path,
            here=quote(request.url.path) + link().rstrip("?"),
            is_get=request.method == "GET",
            query=request.query_params,
            visitor=getattr(request.state, "caller", ANONYMOUS),
            owner=request.app.state.home.settings.gateway.name,
            **values,
        )
    )
    response = HTMLResponse(page, status)
    if chosen:
        set_cookie(request, response, _LANGUAGE_COOKIE, language, seconds=365 * 86400)
    return response


def set_cookie(request: Request, response: Response, name: str, value: str, seconds: int | None = None) -> None:
    """Secure, except over plain HTTP to this very machine, where scripts would otherwise never send it back."""
    is_local = request.url.hostname in _LOOPBACK and not (
        is_from_proxy(request) or "X-Forwarded-Proto" in request.headers
    )
    response.set_cookie(name, value, max_age=seconds, secure=not is_local, httponly=True, samesite="lax")
