"""When a key may sign: while its certificate is valid, and within the key's own term (2.5.29.16) if it has one."""

from datetime import datetime

from signing.errors import SigningError
from signing.pki.certificates import Certificate


def signs_from(certificate: Certificate) -> datetime:
    return max(certificate.not_before, certificate.key_valid_from or certificate.not_before)


def signs_until(certificate: Certificate) -> datetime:
    return min(certificate.not_after, certificate.key_valid_until or certificate.not_after)


def may_sign_at(certificate: Certificate, at: datetime) -> bool:
    return signs_from(certificate) <= at <= signs_until(certificate)


def require_valid(certificate: Certificate, at: datetime) -> None:
    if not certificate.valid_at(at):
        raise SigningError(
            "certificate_not_valid", "The certificate of «{holder}» is not valid now.", holder=certificate.name
        )


def require_may_sign(certificate: Certificate, at: datetime) -> None:
    require_valid(certificate, at)
    if not may_sign_at(certificate, at):
        raise SigningError(
            "outside_key_term",
            "The key of «{holder}» may sign only from {start} until {end}.",
            holder=certificate.name,
            start=signs_from(certificate),
            end=signs_until(certificate),
        )
