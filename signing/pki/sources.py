"""Where a trust store finds authorities and revocation data, and reading them from a file."""

from collections.abc import Iterable, Sequence
from typing import Protocol

from signing.cms.containers import Container
from signing.encoding import ber
from signing.encoding.armor import unarmor
from signing.errors import SigningError
from signing.pki.certificates import Certificate, bundled, is_bundle
from signing.pki.crls import Crl, looks_like_crl
from signing.pki.ocsp import OcspAnswer

_CERTIFICATES, _CRLS = 0xA0, 0xA1
_NEVER_TRUST_DATA = ("KEY", "PARAMETERS", "REQUEST")


class Source(Protocol):
    """Each method takes the `Name.key` of a CA, so that a large store need read only that CA's data.

    With None it gives all that it has. It may give more than was asked for.
    """

    def authorities(self, name: str | None) -> Sequence[Certificate]: ...
    def crls(self, name: str | None) -> Sequence[Crl]: ...
    def answers(self, name: str | None) -> Sequence[OcspAnswer]: ...


class InMemory:
    def __init__(self, authorities: Iterable[Certificate], crls: Iterable[Crl], answers: Iterable[OcspAnswer]) -> None:
        self._authorities, self._crls, self._answers = tuple(authorities), tuple(crls), tuple(answers)

    def authorities(self, name: str | None) -> Sequence[Certificate]:
        return [each for each in self._authorities if name in (None, each.subject.key)]

    def crls(self, name: str | None) -> Sequence[Crl]:
        return [each for each in self._crls if name in (None, each.issuer.key)]

    def answers(self, name: str | None) -> Sequence[OcspAnswer]:
        return self._answers


def encoded_items(data: bytes, *, from_signatures: bool = True) -> list[bytes]:
    """Each certificate and CRL in a DER, PEM or base64 file, or in a .p7b bundle. There is at least one.

    A signature has the same format as a bundle, but its signer chose what it carries.
    """
    found: list[bytes] = []
    for label, body in unarmor(data):
        if is_bundle(body):
            if not from_signatures and ber.body(Container(body).fields[-1]):
                raise SigningError("not_an_authority", "This is a signature. What it carries is not to be trusted.")
            found += [*bundled(body, _CERTIFICATES), *bundled(body, _CRLS)]
        elif not label.endswith(_NEVER_TRUST_DATA):  # tools differ in their labels, so the content decides
            found.append(body)
    if not found:
        raise SigningError("bad_certificate", "The file holds no certificate and no CRL.")
    return found


def read_item(encoded: bytes) -> Certificate | Crl:
    return (Crl(encoded) if looks_like_crl(encoded) else Certificate(encoded)).checked()


def read_trust_file(data: bytes) -> tuple[list[Certificate], list[Crl]]:
    """The certificates and the CRLs in a DER, PEM or base64 file. Raises if any is unreadable."""
    items = list(map(read_item, encoded_items(data)))
    return [each for each in items if isinstance(each, Certificate)], [each for each in items if isinstance(each, Crl)]
