"""A CMS message in any of its spellings, parted into its structure and its payload."""

from collections.abc import Iterator
from itertools import islice

from asn1crypto import cms, core

from signing.encoding import ber, der
from signing.encoding.armor import unarmor
from signing.errors import SigningError, parsing

SIGNED = "1.2.840.113549.1.7.2"
ENVELOPED = "1.2.840.113549.1.7.3"
AUTH_ENVELOPED = "1.2.840.113549.1.9.16.1.23"
MAX_STRUCTURE = 64 << 20  # CAdES-X Long carries whole CRLs
_STRUCTURES = {SIGNED: cms.SignedData, ENVELOPED: cms.EnvelopedData, AUTH_ENVELOPED: cms.AuthEnvelopedData}
_MOST_FIELDS = 8


class Container:
    def __init__(self, data: ber.Buffer) -> None:
        """`data` is DER, BER, PEM or bare base64."""
        self.encoded = data if data[:1] == b"\x30" else _unwrapped(data[:])
        self._reader = reader = ber.Reader(self.encoded)
        with parsing("CMS message"):
            kind, wrapper = self._fields(reader.root)
            self.kind: str = core.ObjectIdentifier.load(reader.raw(kind)).dotted
            if self.kind not in _STRUCTURES:
                raise SigningError(
                    "unsupported_algorithm", "CMS content of type {oid} is not supported.", oid=self.kind
                )
            (inner,) = self._fields(wrapper)
            parts = self._fields(inner)
            (holder,) = (each for each in parts if each.tag == der.SEQUENCE)
            self._holder, held = holder, self._fields(holder)
            self._payload = held.pop() if held[-1].tag in (der.EXPLICIT_0, der.IMPLICIT_0) else None
            if sum(each.end - each.start for each in (*parts, *held) if each is not holder) > MAX_STRUCTURE:
                raise SigningError(
                    "too_large", "Apart from its content, it is over {mib} MiB.", mib=MAX_STRUCTURE >> 20
                )
            self.fields = [
                der.sequence(*map(reader.raw, held)) if each is holder else reader.raw(each) for each in parts
            ]
            self.structure = _STRUCTURES[self.kind].load(der.sequence(*self.fields))

    @property
    def has_payload(self) -> bool:
        return self._payload is not None

    def payload(self) -> Iterator[bytes]:
        return self._reader.octets(self._payload) if self._payload else iter(())

    def content_info(self) -> Iterator[bytes]:
        """The field that holds the payload, byte for byte."""
        return self._reader.chunks(self._holder.start, self._holder.end)

    def without_payload(self) -> bytes:
        """An attached signature as a detached one."""
        return der.sequence(der.oid(self.kind), der.tagged(der.EXPLICIT_0, der.sequence(*self.fields)))

    def _fields(self, value: ber.Value) -> list[ber.Value]:
        return list(islice(self._reader.children(value), _MOST_FIELDS))


def _unwrapped(text: bytes) -> bytes:
    bodies = [body for label, body in unarmor(text) if label != "CERTIFICATE"]
    if len(bodies) != 1:
        raise SigningError("malformed", "The file holds {count} CMS messages; give one.", count=len(bodies))
    return bodies[0]
