"""What the pages share on which a person sees something before it is saved."""

from collections.abc import Callable

from fastapi import Request, Response
from starlette.datastructures import FormData

from gateway.operations.applying_once import Outcome
from gateway.web.forms import Typed, answer, finished
from signing.pki.certificates import Certificate, load_certificate


def shown_or(request: Request, show: Callable[[], Response], instead: Callable[[], Response]) -> Response:
    """The page `show`. If that is refused: the page `instead`, with the cause."""
    return answer(request, Typed(FormData()), show, instead)


def applied(request: Request, outcome: Outcome, following: str) -> Response:
    return finished(request, following, outcome.warnings, [outcome.result.text("web")])


def chosen_certificate(typed: Typed) -> Certificate:
    """The file that was just uploaded. It is shown, and never saved by the same request."""
    return load_certificate(typed.file("certificate").whole(most_mib=1))


def seen_certificate(typed: Typed) -> Certificate | None:
    """The one that the page showed."""
    return load_certificate(typed["seen"].encode(errors="replace")) if typed["seen"] else None
