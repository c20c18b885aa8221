"""The certificate authorities that the operator trusts."""

from collections.abc import Sequence
from typing import Any

from sqlmodel import Session, col, select

from gateway.home import Home
from gateway.registry import certificates
from gateway.store.tables.keys import TrustItem
from signing.certificates import Certificate, load_certificates, parse_certificate


def add_trust(home: Home, data: bytes) -> list[dict[str, Any]]:
    """Load every CA certificate in a file. One that is already loaded stays as it is."""
    loaded = load_certificates(data)
    with home.change() as change:
        for each in loaded:
            if not change.session.get(TrustItem, each.fingerprint):
                row = TrustItem(fingerprint=each.fingerprint, kind="certificate", der=each.der, added_at=change.now)
                change.record("trust.added", row.fingerprint, row, holder=each.name)
    return [_view(each) for each in loaded]


def list_trust(home: Home) -> list[dict[str, Any]]:
    with home.reading() as session:
        return [_view(each) for each in authorities(session)]


def authorities(session: Session) -> list[Certificate]:
    query = select(TrustItem.der).where(TrustItem.kind == "certificate").order_by(col(TrustItem.added_at))
    return [parse_certificate(encoded) for encoded in session.exec(query)]


def intermediates(certificate: Certificate, known: Sequence[Certificate]) -> tuple[Certificate, ...]:
    """The CAs between a certificate and its root. A signature carries them, so recipients need only the root."""
    by_subject = {each.subject_der: each for each in known if each.subject_der != each.issuer_der}
    chain: list[Certificate] = []
    while issuer := by_subject.pop(certificate.issuer_der, None):
        chain.append(certificate := issuer)
    return tuple(chain)


def _view(certificate: Certificate) -> dict[str, Any]:
    kind = "root" if certificate.subject_der == certificate.issuer_der else "intermediate"
    return certificates.summary(certificate) | {"kind": kind}
