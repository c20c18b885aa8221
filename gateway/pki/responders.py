"""Asking OCSP responders, only at the addresses in the settings: never at one that a certificate names."""

from functools import partial

from gateway.errors import AnyRefusal, Refusal
from gateway.fetch import fetch
from gateway.settings import Settings
from signing.errors import SigningError
from signing.pki.certificates import Certificate
from signing.pki.faults import collecting
from signing.pki.ocsp import OcspAnswer, request_status
from signing.pki.trust import TrustStore

_SECONDS = 5
_MOST_BYTES = 1 << 20


def asking_responders(trust: TrustStore, settings: Settings) -> TrustStore:
    """A store that goes to the network while it judges a certificate. Do not use it under the write lock."""
    return trust.asking(Responders(settings).ask) if settings.trust.ocsp_urls else trust


class Responders:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.down: dict[str, Refusal] = {}  # by address; these are not asked again

    def ask(self, certificate: Certificate, issuer: Certificate) -> OcspAnswer:
        """The first answer that the certificate's CA stands behind."""
        faults: list[SigningError] = []
        for url in (each for each in self._settings.trust.ocsp_urls if each not in self.down):
            try:
                with collecting(faults):
                    return request_status(certificate, issuer, partial(self._post, url))
            except Refusal as refusal:
                self.down[url] = refusal
        causes: list[AnyRefusal] = [*self.down.values(), *faults]
        words = "No OCSP responder gave the status of «{name}». {causes}"
        raise SigningError("ocsp_unanswered", words, name=certificate.name, causes=causes)

    def _post(self, url: str, query: bytes) -> bytes:
        headers = {"Content-Type": "application/ocsp-request"}
        return fetch(self._settings, url, seconds=_SECONDS, most_bytes=_MOST_BYTES, body=query, headers=headers)
