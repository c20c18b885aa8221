"""Verifying or decrypting a file whose kind is found from its content."""

import codecs
import re
from collections.abc import Iterator

from signing.cms import envelopes, verification
from signing.encoding import ber
from signing.errors import SigningError
from signing.mail import smime
from signing.mail.entities import Entity
from signing.pki.verdicts import Policy, Verification

MAX_TEXT_MIB = 512  # DER and BER stream; mail, PEM and XML are read whole
_MAIL = re.compile(rb"From |[!-9;-~]{1,80}:")
_XML = re.compile(rb"\s*<|\xff\xfe<|\xfe\xff\0<")


def verify(data: ber.Buffer, recipients: envelopes.Recipients, policy: Policy, *, allow_part: bool) -> Verification:
    """An attached CMS signature, an S/MIME message or signed XML."""
    if _XML.match(data[:1024].removeprefix(codecs.BOM_UTF8)):
        from signing import xmldsig

        return xmldsig.verify(_whole(data), policy, allow_part=allow_part)
    if not _is_mail(data):
        return verification.verify(data, None, policy)
    verified = smime.unwrap(_whole(data).removeprefix(codecs.BOM_UTF8), recipients, policy).verification
    if verified is not None:
        return verified
    raise SigningError("not_signed", "The message is not signed.")


def decrypting(data: ber.Buffer, recipients: envelopes.Recipients) -> Iterator[bytes]:
    """A CMS envelope, or an S/MIME message that holds one."""
    if _is_mail(data):
        if not smime.is_opaque(entity := Entity(_whole(data).removeprefix(codecs.BOM_UTF8))):
            raise SigningError("not_encrypted", "The message is not encrypted.")
        data = entity.content()
    return envelopes.decrypting(data, recipients)


def _is_mail(data: ber.Buffer) -> bool:
    if data[:1] == b"\x30":
        return False
    head = _whole(data)[:4096].removeprefix(codecs.BOM_UTF8)
    above, is_pem, _ = head.partition(b"-----BEGIN")
    return bool(_MAIL.match(head)) and (not is_pem or b"content-type:" in above.lower())


def _whole(data: ber.Buffer) -> bytes:
    if len(data) > MAX_TEXT_MIB << 20:
        raise SigningError("too_large", f"A file that is not DER may have at most {MAX_TEXT_MIB} MiB.")
    return data[:]
