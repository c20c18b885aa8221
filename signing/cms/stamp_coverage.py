"""What each kind of time-stamp in a CAdES signature is made over (RFC 5126; ETSI EN 319 122-1, 5.5.3)."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from signing.cms.carried import CERTIFICATES, CRLS
from signing.cms.signed_data import TIME_STAMP, UNSIGNED_ATTRIBUTES, Attribute, SignedData, SignerInfo
from signing.cms.timestamps import Stamp
from signing.encoding import ber, der, values
from signing.errors import SigningError, parsing
from signing.suites import algorithms
from signing.suites.base import Hasher

CADES_C, ARCHIVE_V2, ARCHIVE_V3 = "1.2.840.113549.1.9.16.2.25", "1.2.840.113549.1.9.16.2.48", "0.4.0.1733.2.4"
KINDS = {TIME_STAMP: "signature", CADES_C: "cades_c", ARCHIVE_V2: "archive_v2", ARCHIVE_V3: "archive_v3"}
REFERENCES = ("1.2.840.113549.1.9.16.2.21", "1.2.840.113549.1.9.16.2.22")  # to certificates; to revocation data
MAX_HASHED_MIB = 512
_INDEX_OF_VALUES = "0.4.0.19122.1.5"
_INDEXES = (_INDEX_OF_VALUES, "0.4.0.19122.1.4", "0.4.0.1733.2.5")  # the older two list whole attributes


@dataclass(frozen=True)
class Placed:
    """A stamp, and the unsigned attribute that holds it."""

    stamp: Stamp
    attribute: Attribute


class Coverage:
    """Archive stamps cover the content too, which is read only once. Pass it through `hashing` first."""

    def __init__(self, signed: SignedData, stamps: Sequence[Placed]) -> None:
        def hashers(kind: str) -> dict[str, Hasher]:
            return {
                each.stamp.digest_oid: algorithms.hasher(each.stamp.digest_oid)
                for each in stamps
                if each.attribute.oid == kind
            }

        self._signed, self._times = signed, {each.stamp.token: each.stamp.at for each in stamps}
        self._bags = [each for each in signed.container.fields if each[0] in (CERTIFICATES, CRLS)]
        self._hashed = 0
        self._content, self._framed_content = hashers(ARCHIVE_V3), hashers(ARCHIVE_V2)

    def hashing(self, content: Iterable[bytes]) -> Iterator[bytes]:
        container, framed = self._signed.container, self._framed_content.values()
        for hasher in framed:
            for chunk in container.content_info():
                hasher.update(chunk)
        waiting = [*self._content.values(), *(() if container.has_payload else framed)]
        for chunk in content:
            for hasher in waiting:
                hasher.update(chunk)
            yield chunk

    def tokens_under(self, placed: Placed, signer: SignerInfo) -> set[bytes]:
        """The values of the unsigned attributes that the stamp covers. Raises unless it covers this signature."""
        ways = {TIME_STAMP: _signature, CADES_C: _cades_c, ARCHIVE_V2: self._archive_v2, ARCHIVE_V3: self._archive_v3}
        with parsing("time-stamp", "bad_time_stamp"):
            covered = ways[placed.attribute.oid](placed, signer)
        if covered is None:
            raise SigningError("bad_time_stamp", "The time-stamp is for another signature, or for other attributes.")
        return set(covered)

    def _archive_v2(self, placed: Placed, signer: SignerInfo) -> list[bytes] | None:
        """It covers all that the signature held at the time. Editions of the standard differ on the attributes' tag."""
        stamp = placed.stamp
        in_order = signer.attributes[: signer.attributes.index(placed.attribute)]
        older = [
            each
            for each in signer.attributes
            if each.oid not in (ARCHIVE_V2, ARCHIVE_V3)
            or all(self._times.get(token, stamp.at) < stamp.at for token in each.values)
        ]
        for attributes in dict.fromkeys(map(tuple, (in_order, older, sorted(older, key=lambda each: each.der)))):
            bare = b"".join(each.der for each in attributes)
            for tail in (der.tagged(UNSIGNED_ATTRIBUTES, bare), bare):
                hasher = self._framed_content[stamp.digest_oid].copy()
                hasher.update(self._spend(b"".join((*self._bags, *signer.core_fields, tail))))
                if hasher.digest() == stamp.digest:
                    return [value for each in attributes for value in each.values]
        return None

    def _archive_v3(self, placed: Placed, signer: SignerInfo) -> list[bytes] | None:
        """It covers an index, kept inside the token, of the digests of all that the signature held at the time."""
        stamp = placed.stamp
        found = next((each for each in stamp.signed.signers[0].attributes if each.oid in _INDEXES), None)
        if found is None:
            raise SigningError("bad_time_stamp", "The archive time-stamp has no index of what it covers.")
        (index,) = found.values
        content = self._content[stamp.digest_oid].copy().digest()
        if not stamp.covers(b"".join((der.oid(self._signed.content_type), content, *signer.core_fields, index))):
            return None
        *algorithm, certificates, crls, attributes = ber.fields(index)
        oid = algorithms.oid_of(algorithm[0]) if algorithm else algorithms.SHA_256
        present: dict[bytes, Sequence[bytes]] = {each: () for bag in self._bags for each in ber.fields(bag)}
        for each in signer.attributes:
            if found.oid == _INDEX_OF_VALUES:
                present |= {der.oid(each.oid) + value: [value] for value in each.values}
            else:
                present[each.der] = each.values
        by_digest = {algorithms.digest(oid, self._spend(encoded)): held for encoded, held in present.items()}
        listed = [values.octets(each) for part in (certificates, crls, attributes) for each in ber.fields(part)]
        return [value for each in listed for value in by_digest[each]] if by_digest.keys() >= set(listed) else None

    def _spend(self, data: bytes) -> bytes:
        """Each archive stamp hashes the whole signature again, so a crafted file could take minutes."""
        self._hashed += len(data)
        if self._hashed > MAX_HASHED_MIB << 20:
            raise SigningError("too_large", "The archive time-stamps cover more than {mib} MiB.", mib=MAX_HASHED_MIB)
        return data


def _signature(placed: Placed, signer: SignerInfo) -> list[bytes] | None:
    return [] if placed.stamp.covers(signer.value) else None


def _cades_c(placed: Placed, signer: SignerInfo) -> list[bytes] | None:
    """It covers the signature, its stamps and its references. A signature stamp may have been added since."""
    stamps = [each for each in signer.attributes if each.oid == TIME_STAMP]
    references = [each for oid in REFERENCES for each in signer.attributes if each.oid == oid]
    for covered in (stamps, *([each] for each in stamps), []):
        if placed.stamp.covers(signer.value + b"".join(ber.body(each.der) for each in (*covered, *references))):
            return [value for each in covered for value in each.values]
    return None
