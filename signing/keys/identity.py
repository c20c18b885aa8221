"""A certificate with its private key. Callers sign and decrypt through it, and never learn where the key is."""

import codecs
import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime

from asn1crypto import core

from signing.cms import cades
from signing.cms.enveloped_data import EnvelopedData
from signing.encoding.armor import to_pem, unarmor
from signing.errors import SigningError, parsing
from signing.keys.terms import require_may_sign
from signing.pki.certificates import Certificate
from signing.suites import Suite, algorithms, suite_for
from signing.suites.base import PrivateKey

# What is signed or encrypted only to see that a key works.
TRIAL_CONTENT = b"edo-gateway trial.\nThis is not a document.\r\n\x00\xff"


@dataclass(frozen=True)
class Identity:
    """Does the CMS work in this process. A subclass may hand that work to another program."""

    certificate: Certificate
    key: PrivateKey
    chain: tuple[Certificate, ...] = ()

    @property
    def suite(self) -> Suite:
        return suite_for(self.certificate)

    def sign(self, content: Iterable[bytes], at: datetime) -> cades.Detached:
        require_may_sign(self.certificate, at)
        return cades.assemble(content, self, at)

    def decrypt(self, envelope: EnvelopedData) -> Iterator[bytes]:
        """Works at any time, because what was once encrypted to the key must still open."""
        return envelope.decrypt(self.certificate, self.key)


def load_identity(certificate: Certificate, key_file: bytes, passphrase: bytes | None = None) -> Identity:
    """Open a PEM or DER key, and prove that it belongs to `certificate`."""
    suite = suite_for(certificate)
    suite.require()
    pem = key_as_pem(key_file)
    if is_protected(pem) and not passphrase:
        raise SigningError("passphrase_required", "The key is protected by a passphrase.")
    return proven_identity(certificate, suite.load_key(pem, passphrase if is_protected(pem) else None))


def proven_identity(certificate: Certificate, key: PrivateKey) -> Identity:
    """Raises unless the certificate verifies a trial signature of the key."""
    suite = suite_for(certificate)
    probe = suite.digest([hashlib.sha256(certificate.der).digest()])
    signature = key.sign_digest(probe)
    try:
        algorithms.check_digest(certificate.public_key_der, suite.digest_oid, probe, signature)
    except SigningError as error:
        if error.code == "gost_unavailable":  # this machine's lack, not the key's fault
            raise
        raise SigningError(
            "key_mismatch", "The key does not belong to the certificate of «{holder}».", holder=certificate.name
        ) from None
    return Identity(certificate, key)


def key_as_pem(key_file: bytes) -> bytes:
    """The key alone as PEM, under the same passphrase as it came with."""
    is_utf_16 = key_file.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = key_file.decode("utf-16", "replace").encode() if is_utf_16 else key_file
    if b"Proc-Type: 4,ENCRYPTED" in text:  # the traditional format keeps its cipher in PEM headers
        return b"".join(line + b"\n" for line in text.splitlines())
    for label, body in unarmor(key_file):
        if label.endswith("PRIVATE KEY"):
            return to_pem(label, body)
        if not label:
            return to_pem(_label_of(body), body)
    raise SigningError("bad_key", "The file holds no private key in PEM or DER.")


def is_protected(pem: bytes) -> bool:
    return b"ENCRYPTED PRIVATE KEY" in pem or b"Proc-Type: 4,ENCRYPTED" in pem


def _label_of(body: bytes) -> str:
    with parsing("private key", "bad_key"):
        fields = core.Sequence.load(body)
        if isinstance(fields[0], core.Sequence):
            return "ENCRYPTED PRIVATE KEY"
        return "RSA PRIVATE KEY" if isinstance(fields[1], core.Integer) else "PRIVATE KEY"
