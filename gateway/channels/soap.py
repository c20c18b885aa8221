"""The soap channel: a sealed message goes to the party's web service, which answers with a receipt."""

import threading
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from functools import cached_property
from typing import Any

from gateway.channels.base import Interrupted, Outcome, Parcel, Result
from gateway.errors import Refusal
from gateway.fetch import request
from gateway.messages import Sentence
from gateway.settings import Settings
from gateway.text import printable
from schemas.xsd import BUILT_IN

WSDL = BUILT_IN / "exchange.wsdl"
NAMESPACE = "urn:edo-gateway:exchange:1"
_PIECE = 3 << 20
_MOST_ANSWER_BYTES = 4 << 20


class WebService:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._call: Future[Outcome] = Future()

    def send(self, parcel: Parcel) -> Outcome:
        # In a thread of its own, so that a peer that stalls cannot keep the daemon from stopping.
        call: Future[Outcome] = Future()
        self._call = call
        threading.Thread(target=self._run, args=(call, parcel), name="soap-call", daemon=True).start()
        return call.result()

    def rest(self) -> None:
        """No connection is kept."""

    def interrupt(self) -> None:
        with suppress(InvalidStateError):
            self._call.set_exception(Interrupted())

    def _run(self, call: Future[Outcome], parcel: Parcel) -> None:
        with suppress(InvalidStateError):
            try:
                call.set_result(self._submit(parcel.addresses[0], b"".join(parcel.content)))
            except Exception as error:
                call.set_exception(error)

    def _submit(self, url: str, message: bytes) -> Outcome:
        from zeep.exceptions import Error, Fault

        service = self._client.create_service(f"{{{NAMESPACE}}}ExchangeBinding", url)
        try:
            receipt = service.Submit([message[start : start + _PIECE] for start in range(0, len(message), _PIECE)])
        except Refusal as refusal:
            return Outcome(Result.DEFERRED, refusal.sentence, channel_is_down=True)
        except Fault as fault:
            is_final = str(fault.code).rpartition(":")[2].startswith("Client")
            return Outcome(
                Result.FAILED if is_final else Result.DEFERRED, printable(f"{fault.code}: {fault.message}"[:1000])
            )
        except (Error, ValueError, LookupError, AttributeError) as error:
            return Outcome(Result.DEFERRED, Sentence("evidence.soap_strange_answer", cause=printable(str(error))[:300]))
        if not isinstance(receipt, bytes) or not receipt:
            return Outcome(Result.DEFERRED, Sentence("evidence.soap_no_receipt"))
        return Outcome(Result.SENT, Sentence("evidence.soap_took_it"), accepted=[url], answer=receipt)

    @cached_property
    def _client(self) -> Any:
        import zeep

        settings = self._settings

        class Bounded(zeep.Transport):
            def post(self, address: str, message: bytes, headers: dict[str, str]) -> Any:
                seconds = settings.soap.timeout_seconds
                return request(
                    settings, address, seconds=seconds, most_bytes=_MOST_ANSWER_BYTES, body=message, headers=headers
                )

        transport = Bounded()  # type: ignore[no-untyped-call]
        strict = zeep.Settings(forbid_dtd=True, forbid_entities=True, forbid_external=True)
        return zeep.Client(str(WSDL), transport=transport, settings=strict)
