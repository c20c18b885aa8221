"""Choosing among certificates, and describing them."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any

from gateway.clock import iso, moscow_date
from gateway.errors import Refusal
from signing.errors import SigningError
from signing.pki.certificates import Certificate
from signing.pki.trust import TrustStore
from signing.pki.verdicts import Signer, Verification
from signing.suites.algorithms import KEY_NAMES

SHORT_ID = 16


def newest_usable(certificates: Iterable[Certificate], trust: TrustStore, at: datetime) -> Certificate | None:
    """Of those usable now, the one issued last. `certificates` come oldest-loaded first, which breaks ties."""
    usable = [each for each in certificates if not lapse(each, trust, at)]
    return max(reversed(usable), key=lambda each: each.not_before, default=None)


def lapse(certificate: Certificate, trust: TrustStore, at: datetime) -> str | None:
    """Why nothing may be signed with the certificate, or encrypted to it, now."""
    if at > certificate.not_after:
        return f"expired on {moscow_date(certificate.not_after)}"
    if at < certificate.not_before:
        return f"is not valid until {moscow_date(certificate.not_before)}"
    try:
        trust.require_unrevoked(certificate, at)
    except SigningError as fault:
        if fault.code == "revoked":
            return "was revoked"
        return f"cannot be checked for revocation ({fault.message.rstrip('.')})"
    return None


def cautions(certificate: Certificate, trust: TrustStore, at: datetime) -> list[str]:
    """What to tell the operator who loads it."""
    if cause := lapse(certificate, trust, at):
        return [f"The certificate of «{certificate.name}» {cause}, so it is not used for new documents."]
    try:
        trust.require(certificate, at)
    except SigningError as fault:
        return [f"The certificate of «{certificate.name}» is not trusted. {fault} See `edo trust add`."]
    return []


def status(certificate: Certificate, retired_at: datetime | None, trust: TrustStore, at: datetime) -> str:
    if retired_at:
        return "retired"
    if trust.is_revoked(certificate, at):
        return "revoked"
    return "valid" if certificate.valid_at(at) else "expired" if at > certificate.not_after else "not_yet_valid"


def summary(certificate: Certificate) -> dict[str, Any]:
    return {
        "id": certificate.fingerprint[:SHORT_ID],
        "fingerprint": certificate.fingerprint,
        "subject": certificate.name,
        "issuer": certificate.issuer_name,
        "inn": certificate.inn,
        "ogrn": certificate.ogrn,
        "not_before": iso(certificate.not_before),
        "not_after": iso(certificate.not_after),
    }


def pick(fingerprints: Iterable[str], prefix: str, listed_by: str) -> str:
    """The one fingerprint that starts with `prefix`."""
    wanted = prefix.lower().replace(":", "")
    matches = [each for each in fingerprints if len(wanted) >= 6 and each.startswith(wanted)]
    if len(matches) != 1:
        raise Refusal("unknown_certificate", f"«{prefix}» names no single certificate. `{listed_by}` shows the ids.")
    return matches[0]


def describe_verification(verification: Verification) -> dict[str, Any]:
    return {
        "intact": verification.intact,
        "trusted": verification.trusted,
        **_reason(verification.fault),
        "format": verification.format,
        "signers": [_describe_signer(each) for each in verification.signers],
        "warnings": list(dict.fromkeys(warning for each in verification.signers for warning in each.warnings)),
    }


def _describe_signer(signer: Signer) -> dict[str, Any]:
    if certificate := signer.certificate:
        who = summary(certificate) | {
            "name": certificate.name,
            "algorithm": KEY_NAMES.get(certificate.key_algorithm, certificate.key_algorithm),
            "scopes": sorted(certificate.scopes),
        }
    else:
        who = dict.fromkeys(("subject", "name", "inn", "ogrn")) | {"scopes": []}
    return who | {
        "claimed_time": signer.claimed_time and iso(signer.claimed_time),
        "stamped_at": signer.stamped_at and iso(signer.stamped_at),
        "intact": signer.intact,
        "trusted": signer.trusted,
        **_reason(signer.fault),
        "warnings": signer.warnings,
    }


def _reason(fault: SigningError | None) -> dict[str, str | None]:
    return {"code": fault.code if fault else None, "reason": fault.message if fault else None}
