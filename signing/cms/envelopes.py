"""Encrypting for one recipient by key transport (RFC 5652, RFC 4490), and decrypting with whichever key fits."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import datetime

from signing.cms.cades import DATA
from signing.cms.containers import ENVELOPED
from signing.cms.enveloped_data import ATTRIBUTES, EnvelopedData
from signing.encoding import ber, der
from signing.errors import SigningError
from signing.keys.identity import Identity
from signing.keys.terms import require_valid
from signing.pki.certificates import Certificate
from signing.suites import suite_for
from signing.suites.base import MAC_ATTRIBUTE, key_agreement_refused

# One identity; or several, each opened only if an envelope turns out to be for its certificate.
Recipients = Identity | Mapping[Certificate, Callable[[], Identity]]
# `encrypt`, or another function that takes the same arguments and does the same job.
Encryptor = Callable[[Iterable[bytes], int, Certificate, datetime, str | None], Iterator[bytes]]
_VERSION_0, _VERSION_2 = der.integer(0), der.integer(2)


def encrypt(
    content: Iterable[bytes], length: int, recipient: Certificate, at: datetime, cipher: str | None = None
) -> Iterator[bytes]:
    """Stream a DER envelope around `content`, which must be exactly `length` bytes long."""
    require_valid(recipient, at)
    encryption = suite_for(recipient).encrypt_for(recipient, length, cipher)
    recipient_info = der.sequence(
        _VERSION_0,
        recipient.issuer_and_serial,
        encryption.key_algorithm,
        der.octets(encryption.encrypted_key),
    )
    rest = encryption.ciphertext_length
    head = der.head(der.IMPLICIT_0, rest)
    head = der.opening(der.SEQUENCE, der.oid(DATA), encryption.content_algorithm, head, followed_by=rest)
    rest += len(_mac_attributes(bytes(encryption.mac_length)))
    version = _VERSION_2 if encryption.mac_length else _VERSION_0
    head = der.opening(der.SEQUENCE, version, der.set_of(recipient_info), head, followed_by=rest)
    head = der.opening(der.EXPLICIT_0, head, followed_by=rest)
    yield der.opening(der.SEQUENCE, der.oid(ENVELOPED), head, followed_by=rest)

    seen = 0
    for chunk in content:
        seen += len(chunk)
        yield encryption.cipher.update(chunk)
    if seen != length:
        raise SigningError("wrong_length", "The content has {seen} bytes, not {length}.", seen=seen, length=length)
    yield encryption.cipher.finalize()
    if encryption.mac_length:
        yield _mac_attributes(encryption.mac())


def decrypt(envelope: ber.Buffer, recipients: Recipients) -> bytes:
    return b"".join(decrypting(envelope, recipients))


def decrypting(envelope: ber.Buffer, recipients: Recipients) -> Iterator[bytes]:
    """Stream the content. A wrong MAC raises at the very end, so use nothing until then."""
    parsed = EnvelopedData(envelope)
    yield from _addressed_identity(parsed, recipients).decrypt(parsed)


def _addressed_identity(envelope: EnvelopedData, recipients: Recipients) -> Identity:
    held = [recipients.certificate] if isinstance(recipients, Identity) else list(recipients)
    # Key transport comes first, because every key can open it.
    for addressee in sorted(envelope.addressees, key=lambda each: each.transport_algorithm is None):
        for certificate in filter(addressee.is_holder_of, held):
            return recipients if isinstance(recipients, Identity) else recipients[certificate]()
    if any(each.identifier is not None and not each.transport_algorithm for each in envelope.addressees):
        raise key_agreement_refused()
    raise SigningError("not_a_recipient", "The envelope is not addressed to any of the keys at hand.")


def _mac_attributes(mac: bytes) -> bytes:
    return mac and der.tagged(ATTRIBUTES, der.sequence(der.oid(MAC_ATTRIBUTE), der.set_of(der.octets(mac))))
