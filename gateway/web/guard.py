"""What holds for every request: a limit on its body, the language of its reader, and strict headers on its answer."""

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import HTTPConnection
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from gateway.language import speaking, tr
from gateway.settings import MIB, Settings
from gateway.web.pages import language_of

PUBLIC_UPLOAD_MIB = 20
CONSOLE_UPLOAD_MIB = 32  # a table, an amendment or a certificate

_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'self'; img-src 'self'; script-src 'self'; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Guard:
    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._limits = {
            "/api/v1/documents": (settings.gateway.max_document_mib + 1) * MIB,
            "/console/send": (settings.http.max_upload_mib + 1) * MIB,
            "/private/send": int(settings.inbound.max_message_mib * MIB * 0.7),  # it is stored in base64
            "/public/verify": PUBLIC_UPLOAD_MIB * MIB,
            "/soap": int(settings.soap.max_message_mib * MIB * 1.43) + 65536,  # base64, with &#13; after each line
        }

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        usual = CONSOLE_UPLOAD_MIB * MIB if scope["path"].startswith("/console/") else MIB
        limit, seen = self._limits.get(scope["path"], usual), 0
        announced = Headers(scope=scope).get("content-length", "")

        async def limited() -> Message:
            nonlocal seen
            if not (announced.isdecimal() and int(announced) > limit):
                message = await receive()
                if (seen := seen + len(message.get("body", b""))) <= limit:
                    return message
            if scope["method"] != "POST":  # nothing reads its body; this is the wait for a hang-up
                return {"type": "http.disconnect"}
            raise HTTPException(413, tr("The request is larger than the {limit} bytes allowed here.", limit=limit))

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        with speaking(language_of(HTTPConnection(scope))):
            await self._app(scope, limited, with_headers)
