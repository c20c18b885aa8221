"""What the operator's keys and the parties' certificates have in common."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any

from gateway.clock import iso, moscow_date
from gateway.errors import Refusal
from signing.certificates import Certificate

SHORT_ID = 16


def newest_valid(certificates: Iterable[Certificate], at: datetime) -> Certificate | None:
    """Of those valid now, the one issued last. `certificates` come oldest-loaded first, which breaks ties."""
    valid = [each for each in certificates if each.valid_at(at)]
    return max(reversed(valid), key=lambda each: each.not_before, default=None)


def lapse(certificate: Certificate, at: datetime) -> str | None:
    """Why the certificate's dates rule it out now, if they do."""
    if at > certificate.not_after:
        return f"expired on {moscow_date(certificate.not_after)}"
    if at < certificate.not_before:
        return f"is not valid until {moscow_date(certificate.not_before)}"
    return None


def status(certificate: Certificate, retired_at: datetime | None, at: datetime) -> str:
    if retired_at:
        return "retired"
    return "valid" if certificate.valid_at(at) else "expired" if at > certificate.not_after else "not_yet_valid"


def summary(certificate: Certificate) -> dict[str, Any]:
    return {
        "id": certificate.fingerprint[:SHORT_ID],
        "fingerprint": certificate.fingerprint,
        "subject": certificate.name,
        "issuer": certificate.issuer_name,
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
