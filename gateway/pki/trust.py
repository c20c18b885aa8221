"""The certificate authorities that the operator trusts, and their revocation lists."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

from sqlmodel import Session, col, select

from gateway.clock import iso
from gateway.errors import Refusal
from gateway.home import Home
from gateway.pki import certificates
from gateway.settings import Settings
from gateway.store.journal import Change
from gateway.store.tables.keys import OwnKey
from gateway.store.tables.registry import PartyCertificate
from gateway.store.tables.trust import TrustItem
from signing.pki.certificates import Certificate, parse_certificate
from signing.pki.crls import Crl
from signing.pki.trust import TrustStore, read_trust_file

MAX_CRL_MIB = 128
_CERTIFICATE, _CRL = "certificate", "crl"
_parsed_crls: dict[str, Crl] = {}  # those in use: a national CA's list has tens of megabytes


def load_trust(session: Session, settings: Settings | None = None) -> TrustStore:
    global _parsed_crls
    in_use = col(TrustItem.removed_at).is_(None)
    encoded = select(TrustItem.der).where(in_use, TrustItem.kind == _CERTIFICATE).order_by(col(TrustItem.added_at))
    known = _parsed_crls
    _parsed_crls = crls = {
        each: known.get(each) or Crl(session.get_one(TrustItem, each).der)
        for each in session.exec(select(TrustItem.fingerprint).where(in_use, TrustItem.kind == _CRL)).all()
    }
    authorities = map(parse_certificate, session.exec(encoded))
    return TrustStore(authorities, crls.values(), require_crl=bool(settings and settings.trust.require_crl))


def add_trust(home: Home, data: bytes, *, crls_only: bool = False) -> list[dict[str, Any]]:
    """Load the CA certificates and CRLs of a file, all or none. What is already loaded stays as it is."""
    authorities, crls = read_trust_file(data)
    if crls_only and authorities:
        raise Refusal("bad_crl", "This is a certificate, not a CRL.")
    with home.change() as change:
        for each in authorities:
            if not (each.is_ca or each.is_root):
                raise Refusal(
                    "not_an_authority",
                    f"«{each.name}» is not a CA. Load its issuer, «{each.issuer_name}»; "
                    "a party's own certificate goes to `edo party update --cert`.",
                )
            keep_authority(change, each)
        for crl in crls:
            _add_crl(change, load_trust(change.session, home.settings), crl)
        trust = load_trust(change.session, home.settings)
    return _views([*authorities, *crls], trust, change.now)


def remove_trust(home: Home, prefix: str) -> dict[str, Any]:
    with home.change() as change:
        trust = load_trust(change.session, home.settings)
        by_fingerprint = {each.fingerprint: each for each in trust.authorities}
        chosen = by_fingerprint[certificates.pick(by_fingerprint, prefix, "edo trust list")]
        row = change.session.get_one(TrustItem, chosen.fingerprint)
        row.removed_at = change.now
        change.record("trust.removed", row.fingerprint, row, holder=chosen.name)
    return _view(chosen, trust, change.now)


def list_trust(home: Home) -> list[dict[str, Any]]:
    with home.reading() as session:
        trust = load_trust(session, home.settings)
    return _views([*trust.authorities, *trust.crls], trust, home.clock.now())


def keep_authority(change: Change, certificate: Certificate) -> None:
    _keep(change, certificate.fingerprint, _CERTIFICATE, certificate.der, certificate.name)


def _keep(change: Change, fingerprint: str, kind: str, der: bytes, holder: str) -> None:
    row = change.session.get(TrustItem, fingerprint)
    if row is None or row.removed_at:
        row = row or TrustItem(fingerprint=fingerprint, kind=kind, der=der, added_at=change.now)
        row.der, row.removed_at = der, None
        change.record("trust.added", fingerprint, row, holder=holder)


def _add_crl(change: Change, trust: TrustStore, crl: Crl) -> None:
    issuer = _issuer_of(crl, trust)
    if issuer is None:
        raise Refusal("unknown_issuer", "No loaded CA signed this CRL. Load its issuer first with `edo trust add`.")
    _keep(change, crl.fingerprint, _CRL, crl.der, issuer.name)
    held = [each for each in _held_certificates(change.session) if each.issuer_der == issuer.subject_der]
    for older in trust.lists_of(issuer):
        if crl.supersedes(older) and not _is_last_word(older, crl, trust, held):
            row = change.session.get_one(TrustItem, older.fingerprint)
            row.der, row.removed_at = b"", change.now
            change.record("trust.superseded", row.fingerprint, row)


def _is_last_word(older: Crl, newer: Crl, trust: TrustStore, held: list[Certificate]) -> bool:
    """A CA drops expired certificates from its list, so the last one issued in their lifetime is evidence."""
    later = [newer, *(each for each in trust.crls if each.issuer.key == older.issuer.key and each.supersedes(older))]
    return any(
        older.speaks_of(each) and older.issued_at >= each.not_before and not any(crl.speaks_of(each) for crl in later)
        for each in held
    )


def _held_certificates(session: Session) -> Iterator[Certificate]:
    authorities = select(TrustItem.der).where(TrustItem.kind == _CERTIFICATE)
    for query in (select(OwnKey.certificate), select(PartyCertificate.der), authorities):
        yield from map(parse_certificate, session.exec(query).all())


def _issuer_of(crl: Crl, trust: TrustStore) -> Certificate | None:
    return next((each for each in trust.authorities if crl.is_by(each)), None)


def _views(items: list[Certificate | Crl], trust: TrustStore, at: datetime) -> list[dict[str, Any]]:
    return [_view(each, trust, at) for each in items]


def _view(item: Certificate | Crl, trust: TrustStore, at: datetime) -> dict[str, Any]:
    if isinstance(item, Certificate):
        rooted = trust.known_path(item)[-1].is_root
        return certificates.summary(item) | {
            "kind": "root" if item.is_root else "intermediate",
            "status": certificates.status(item, None, trust, at) if rooted else "no_root",
        }
    name = issuer.name if (issuer := _issuer_of(item, trust)) else ""
    return {
        "id": item.fingerprint[: certificates.SHORT_ID],
        "fingerprint": item.fingerprint,
        "subject": name,
        "issuer": name,
        "inn": None,
        "ogrn": None,
        "not_before": iso(item.issued_at),
        "not_after": item.next_update and iso(item.next_update),
        "kind": _CRL,
        "status": "stale" if item.next_update and item.next_update < at else "valid",
    }
