"""The certificates, CRLs and OCSP answers that a signature carries, so that it can be checked offline."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import TypeVar

from signing.encoding import ber, der, values
from signing.errors import SigningError, parsing
from signing.pki.certificates import Certificate, parse_certificate
from signing.pki.crls import Crl
from signing.pki.faults import collecting
from signing.pki.ocsp import OcspAnswer
from signing.pki.trust import TrustStore

MAX_CERTIFICATES = 64
MAX_REVOCATION_DATA = 64
CERTIFICATE_VALUES, REVOCATION_VALUES = "1.2.840.113549.1.9.16.2.23", "1.2.840.113549.1.9.16.2.24"
CERTIFICATES, CRLS = 0xA0, 0xA1  # the tags of SignedData's two bags
_T = TypeVar("_T")


class Carried:
    """Nothing here is trusted for being carried. What is unreadable is left out, and noted in `unreadable`."""

    def __init__(self, fields: Sequence[bytes], certificate_values: list[bytes], revocation_values: list[bytes]):
        """`fields` are those of SignedData. The values are those of its signers' unsigned attributes."""
        self._crl_bags, self._revocation_values = [each for each in fields if each[0] == CRLS], revocation_values
        self.unreadable: list[SigningError] = []
        bags = [*(each for each in fields if each[0] == CERTIFICATES), *certificate_values]
        encoded = [each for each in self._members(bags) if each[0] == der.SEQUENCE]
        if len(encoded) > MAX_CERTIFICATES:
            words = "The signature has {count} certificates; the limit is {limit}."
            raise SigningError("too_large", words, count=len(encoded), limit=MAX_CERTIFICATES)
        self.certificates: list[Certificate] = self._read(parse_certificate, encoded)

    def added_to(self, trust: TrustStore) -> TrustStore:
        return trust.extended([], *self._revocation_data).helped_by(self.certificates)

    @cached_property
    def _revocation_data(self) -> tuple[list[Crl], list[OcspAnswer]]:
        in_bag = self._members(self._crl_bags)
        crls = [each for each in in_bag if each[0] == der.SEQUENCE]
        # Another format stands there as its OID and its value (RFC 5940).
        answers = self._read(lambda each: ber.fields(each)[1], (each for each in in_bag if each[0] != der.SEQUENCE))
        for found in self._read(values.by_tag, self._revocation_values):
            crls += self._members(ber.body(each) for tag, each in found.items() if tag == 0xA0)
            answers += self._members(ber.body(each) for tag, each in found.items() if tag == 0xA1)
            if found.keys() - {0xA0, 0xA1}:
                self.unreadable.append(SigningError("bad_crl", "This is revocation data of an unknown kind."))
        if (count := len(crls) + len(answers)) > MAX_REVOCATION_DATA:
            words = "The signature has {count} CRLs and OCSP answers; the limit is {limit}."
            raise SigningError("too_large", words, count=count, limit=MAX_REVOCATION_DATA)
        return self._read(lambda each: Crl(each).checked(), crls), self._read(OcspAnswer, answers)

    def warnings(self) -> Iterator[SigningError]:
        for each in self.unreadable:
            yield SigningError(
                "carried_unused", "Something that the signature carries was not used. {cause}", cause=each
            )

    def _members(self, bags: Iterable[bytes]) -> list[bytes]:
        return list(dict.fromkeys(each for members in self._read(ber.fields, bags) for each in members))

    def _read(self, reader: Callable[[bytes], _T], encoded: Iterable[bytes]) -> list[_T]:
        found = []
        for each in encoded:
            with collecting(self.unreadable), parsing("part of a signature"):
                found.append(reader(each))
        return found
