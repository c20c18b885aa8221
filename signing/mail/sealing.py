"""S/MIME (RFC 8551): signing and encrypting a MIME entity."""

from collections.abc import Iterable, Iterator
from datetime import datetime

from signing.cms import envelopes
from signing.keys.identity import Identity
from signing.mail import mime
from signing.pki.certificates import Certificate
from signing.spool import Spool
from signing.suites import GOST_256, GOST_512, RSA, algorithms

# The digests that our signatures may use, each with its name in the `micalg` parameter.
MICALG = {
    **{suite.digest_oid: suite.micalg for suite in (GOST_256, GOST_512, RSA)},
    algorithms.SHA_384: "sha-384",
    algorithms.SHA_512: "sha-512",
}


def signed(entity: Iterable[bytes], signer: Identity, at: datetime) -> Iterator[bytes]:
    """`entity`, whose lines end in CRLF, inside multipart/signed."""
    # The header names the digest, and an outside signer chooses that itself. So the signature is made first.
    with Spool(entity) as spool:
        signature = signer.sign(spool, at)
        yield from mime.multipart(
            f'multipart/signed; protocol="application/pkcs7-signature";\r\n micalg="{MICALG[signature.digest_oid]}"',
            [spool, mime.attachment("smime.p7s", "application/pkcs7-signature", [signature.der])],
        )


def encrypted(
    entity: Iterable[bytes],
    recipient: Certificate,
    at: datetime,
    cipher: str | None = None,
    encrypt: envelopes.Encryptor = envelopes.encrypt,
) -> Iterator[bytes]:
    """`entity` inside application/pkcs7-mime."""
    # DER states the length before the content, so the entity is measured first.
    with Spool(entity) as spool:
        envelope = encrypt(spool, spool.length, recipient, at, cipher)
        yield from mime.attachment("smime.p7m", "application/pkcs7-mime; smime-type=enveloped-data", envelope)
