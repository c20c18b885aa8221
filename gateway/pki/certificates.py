"""Choosing among certificates, and describing them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Self

from gateway.clock import moscow_date
from gateway.errors import Refusal
from gateway.messages import Sentence
from signing.errors import SigningError
from signing.pki.certificates import Certificate
from signing.pki.trust import TrustStore

SHORT_ID = 16


@dataclass(frozen=True)
class CertificateSummary:
    """Whose a certificate is, and how long it lasts. A field is None where the certificate does not say."""

    id: str
    fingerprint: str
    subject: str
    issuer: str
    person: str | None
    position: str | None
    organisation: str | None
    inn: str | None
    ogrn: str | None
    snils: str | None
    not_before: datetime
    not_after: datetime
    key_valid_until: datetime | None

    def without_personal_numbers(self) -> Self:
        """For a public page. A company's ИНН has 10 digits, which old certificates pad with 00; its ОГРН has 13."""
        inn = self.inn if re.fullmatch(r"(00)?\d{10}", self.inn or "") else None
        return replace(self, snils=None, inn=inn, ogrn=self.ogrn if len(self.ogrn or "") == 13 else None)


def summarise(certificate: Certificate) -> CertificateSummary:
    return CertificateSummary(
        id=certificate.fingerprint[:SHORT_ID],
        fingerprint=certificate.fingerprint,
        subject=certificate.name,
        issuer=certificate.issuer_name,
        person=certificate.person,
        position=certificate.position,
        organisation=certificate.organisation,
        inn=certificate.inn,
        ogrn=certificate.ogrn,
        snils=certificate.snils,
        not_before=certificate.not_before,
        not_after=certificate.not_after,
        key_valid_until=certificate.key_valid_until,
    )


def why_unusable(certificate: Certificate, trust: TrustStore, at: datetime) -> Sentence | None:
    """Why nothing may be signed with the certificate, or encrypted to it, now."""
    name = certificate.name
    if at > certificate.not_after:
        return Sentence("phrase.certificate_expired", name=name, day=moscow_date(certificate.not_after))
    if at < certificate.not_before:
        return Sentence("phrase.certificate_not_yet_valid", name=name, day=moscow_date(certificate.not_before))
    try:
        trust.require_unrevoked(certificate, at)
    except SigningError as fault:
        if fault.code == "revoked":
            return Sentence("phrase.certificate_revoked", name=name)
        return Sentence("phrase.certificate_unchecked", name=name, cause=fault)
    return None


def warnings_for(certificate: Certificate, trust: TrustStore, at: datetime) -> list[Sentence]:
    """What to tell the operator who loads it."""
    if cause := why_unusable(certificate, trust, at):
        return [Sentence("warning.certificate_unusable", cause=cause)]
    try:
        trust.require(certificate, at)
    except SigningError as fault:
        return [Sentence("warning.certificate_untrusted", name=certificate.name, cause=fault)]
    return []


def newest_usable(certificates: Iterable[Certificate], trust: TrustStore, at: datetime) -> Certificate | None:
    """Of those usable now, the one issued last. `certificates` come oldest-loaded first, which breaks ties."""
    usable = [each for each in certificates if not why_unusable(each, trust, at)]
    return max(reversed(usable), key=lambda each: each.not_before, default=None)


def status(certificate: Certificate, retired_at: datetime | None, trust: TrustStore, at: datetime) -> str:
    if retired_at:
        return "retired"
    if trust.is_revoked(certificate, at):
        return "revoked"
    return "valid" if certificate.valid_at(at) else "expired" if at > certificate.not_after else "not_yet_valid"


def pick(fingerprints: Iterable[str], prefix: str) -> str:
    """The one fingerprint that starts with `prefix`."""
    wanted = prefix.lower().replace(":", "")
    matches = [each for each in fingerprints if len(wanted) >= 6 and each.startswith(wanted)]
    if len(matches) != 1:
        raise Refusal("unknown_certificate", prefix=prefix)
    return matches[0]
