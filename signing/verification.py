"""Checking that a detached signature is intact."""

from collections.abc import Iterable

from asn1crypto import cms

from signing import der
from signing.certificates import Certificate
from signing.errors import SigningError, parsing
from signing.suites import suite_for


def verify_detached(content: Iterable[bytes], signature: bytes) -> Certificate:
    """The signer's certificate, if `signature` covers `content`. Says nothing of whether to trust it."""
    with parsing("CMS signature"):
        signed_data = cms.ContentInfo.load(signature)["content"]
        (signer,) = signed_data["signer_infos"]
        carried = [Certificate(each.chosen.dump()) for each in signed_data["certificates"]]
        (certificate,) = (each for each in carried if each.issuer_and_serial == signer["sid"].chosen.dump())
        attributes = signer["signed_attrs"]
        signed = der.tagged(der.SET, attributes.contents)
        (claimed,) = (each["values"][0].native for each in attributes if each["type"].native == "message_digest")
        value = signer["signature"].native
    suite = suite_for(certificate)
    if suite.digest(content) != claimed:
        raise SigningError("content_altered", "The content is not what was signed.")
    suite.verify(certificate, suite.digest([signed]), value)
    return certificate
