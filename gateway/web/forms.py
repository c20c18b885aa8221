"""Reading a form that was posted, and answering it."""

from collections.abc import Callable, Iterable, Sequence
from typing import Annotated

from fastapi import Depends, Request, Response
from fastapi.responses import RedirectResponse
from starlette.datastructures import FormData, UploadFile

from gateway.errors import Refusal, as_refusals
from gateway.messages import Sentence
from gateway.operations.uploads import Upload
from gateway.web.access import read_form
from gateway.web.pages import render
from gateway.web.statuses import status_of


class Typed:
    """What the visitor typed and chose. Files have been streamed to temporary files by now."""

    def __init__(self, form: FormData) -> None:
        self._form = form

    def __getitem__(self, name: str) -> str:
        """Trimmed. Empty if the field was left empty, or is not there."""
        return self.exact(name).strip()

    def __contains__(self, name: str) -> bool:
        return name in self._form

    def exact(self, name: str) -> str:
        return value if isinstance(value := self._form.get(name), str) else ""

    def all(self, name: str) -> list[str]:
        return [each for each in self._form.getlist(name) if isinstance(each, str)]

    def files(self, name: str) -> list[Upload]:
        chosen = (each for each in self._form.getlist(name) if isinstance(each, UploadFile) and each.filename)
        return [Upload(each.filename or "", each.file) for each in chosen]

    def file(self, name: str) -> Upload:
        for each in self.files(name):
            return each
        raise Refusal("bad_request.no_file_chosen")


async def _typed(request: Request) -> Typed:
    return Typed(await read_form(request))


# It must follow the route's rule of access, so that a stranger's upload is never read.
Posted = Annotated[Typed, Depends(_typed)]


def answer(request: Request, typed: Typed, act: Callable[[], Response], again: Callable[[], Response]) -> Response:
    """The result of `act`. If that is refused: the page `again`, with the cause and with all that was typed."""
    try:
        with as_refusals():
            return act()
    except Refusal as refusal:
        if (status := status_of(refusal)) >= 500:
            raise
        request.state.refused, request.state.typed = refusal.sentence, typed
    response = again()
    response.status_code = status
    return response


def finished(
    request: Request, following: str, warnings: Sequence[Sentence] = (), lines: Iterable[str] = ()
) -> Response:
    """Leads on to the page `following`. If there is something to read first, it shows that with a link."""
    if warnings or (lines := list(lines)):
        return render(request, "finished.html", following=following, warnings=warnings, lines=lines)
    return RedirectResponse(following, 303)


def confirmation(
    request: Request, title: str, consequences: Iterable[str], back: str, *, reason: str = "", ids: Sequence[str] = ()
) -> Response:
    """Says what an action will do, and posts to this same address if the visitor agrees.

    `reason` is "optional" or "required" where the journal keeps one. `ids` are posted back, so that
    the action concerns just the things that were counted.
    """
    return render(request, "confirm.html", title=title, consequences=consequences, back=back, reason=reason, ids=ids)
