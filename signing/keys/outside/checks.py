"""Holding what an outside tool returns against what it was asked for. Each check raises what is wrong."""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, timedelta

from signing.cms import cades
from signing.cms.containers import SIGNED
from signing.cms.enveloped_data import CIPHER_NAMES, EnvelopedData
from signing.cms.signed_data import SignedData
from signing.encoding import ber, der
from signing.errors import SigningError
from signing.keys.terms import require_may_sign
from signing.pki.certificates import Certificate
from signing.suites import RSA, algorithms, suite_for
from signing.suites.gost import CIPHERS as GOST_CIPHERS

CLOCK_TOLERANCE = timedelta(minutes=5)
SAMPLE = 64  # how many bytes from the start of a content are compared
_MOST_PADDING = 16
_CRLS = 0xA1


def checked_signature(
    output: ber.Buffer,
    content: Iterable[bytes],
    certificate: Certificate,
    chain: Sequence[Certificate],
    asked_at: datetime,
) -> cades.Detached:
    """The signature in DER, with the certificate and its chain, if that certificate's key alone made it just now."""
    signed = SignedData(output)
    if signed.container.has_payload:
        raise SigningError("signer_bad_output", "The signature holds the content, but a detached one is needed.")
    if len(signed.signers) > 1 or signed.signers[0].is_countersigned:
        raise SigningError("signer_bad_output", "The signature has more than one signer.")
    (signer,) = signed.signers
    if (maker := signed.certificate_of(signer, [certificate])) != certificate:
        raise SigningError(
            "key_mismatch",
            "It signed with the certificate of «{maker}» ({made_with}), not with that of «{holder}» ({wanted}).",
            maker=maker.name,
            made_with=maker.fingerprint[:16],
            holder=certificate.name,
            wanted=certificate.fingerprint[:16],
        )
    if isinstance(digest := signed.digests(content)[signer.digest_oid], SigningError):
        raise digest
    if signer.digest_oid not in _digests_for(certificate) or signed.content_type != cades.DATA:
        raise SigningError("signer_bad_output", "The signature names an unusual digest or type of content.")
    signer.check(certificate, digest)
    if signer.claimed_time:
        _check_time(signer.claimed_time, asked_at)
        require_may_sign(certificate, signer.claimed_time)
    return cades.Detached(_carrying(signed, [certificate, *chain]), signer.digest_oid)


def check_envelope(
    envelope: EnvelopedData, start: bytes, length: int, recipient: Certificate, own: Certificate, cipher: str | None
) -> None:
    """All that can be seen without the recipient's key. `start` and `length` are those of the content."""
    addressees = envelope.addressees
    if not any(each.is_holder_of(recipient) for each in addressees):
        raise SigningError("signer_bad_output", "The envelope is not addressed to «{holder}».", holder=recipient.name)
    if not all(each.is_holder_of(recipient) or each.is_holder_of(own) for each in addressees):
        raise SigningError("signer_bad_output", "The envelope can also be opened by someone else.")
    if envelope.cipher not in CIPHER_NAMES.values():
        raise SigningError("signer_bad_output", "The cipher {used} is weak or unknown.", used=envelope.cipher)
    if cipher and suite_for(recipient) is not RSA and envelope.cipher != cipher:
        raise SigningError(
            "signer_bad_output",
            "The envelope uses {used}, but the recipient is set to receive {wanted}.",
            used=envelope.cipher,
            wanted=cipher,
        )
    check_content(envelope, start, length)


def check_content(envelope: EnvelopedData, start: bytes, length: int) -> None:
    """Whether the envelope could hold a content of this length, and does not hold it in clear."""
    encrypted_length = sum(map(len, envelope.container.payload()))
    padding = 0 if envelope.cipher in (*GOST_CIPHERS, "AES-GCM") else _MOST_PADDING
    if not length <= encrypted_length <= length + padding:
        raise SigningError(
            "signer_bad_output",
            "The content has {length} bytes, but the envelope holds {encrypted}.",
            length=length,
            encrypted=encrypted_length,
        )
    if len(start) >= _MOST_PADDING and next(envelope.container.payload()).startswith(start):
        raise SigningError("signer_bad_output", "The content and its ciphertext are the same.")


def _digests_for(certificate: Certificate) -> tuple[str, ...]:
    suite = suite_for(certificate)
    return (suite.digest_oid, algorithms.SHA_384, algorithms.SHA_512) if suite is RSA else (suite.digest_oid,)


def _check_time(claimed: datetime, asked_at: datetime) -> None:
    if not asked_at - CLOCK_TOLERANCE <= claimed <= datetime.now(UTC) + CLOCK_TOLERANCE:
        raise SigningError(
            "signer_bad_output", "The signature is dated {at}: it is an old one, or a clock is wrong.", at=claimed
        )


def _carrying(signed: SignedData, certificates: Sequence[Certificate]) -> bytes:
    """Certificates are not among what is signed, so those that the tool left out can be added."""
    version, digests, content_info, *bags, signers = signed.container.fields
    carried = {each for bag in bags if bag[0] == der.EXPLICIT_0 for each in ber.fields(bag)}
    bag = der.tagged(der.EXPLICIT_0, *sorted(carried | {each.der for each in certificates}))
    body = der.sequence(version, digests, content_info, bag, *(each for each in bags if each[0] == _CRLS), signers)
    return der.sequence(der.oid(SIGNED), der.tagged(der.EXPLICIT_0, body))
