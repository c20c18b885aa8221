"""The certificate authorities that the operator trusts, and keeping them and their revocation data in the home."""

from collections.abc import Iterator

from sqlmodel import Session, col, select

from gateway.errors import Refusal
from gateway.home import Home
from gateway.pki.stored_trust import StoredTrust, read_row
from gateway.settings import Settings
from gateway.store.journal import Change
from gateway.store.tables.keys import OwnKey
from gateway.store.tables.registry import PartyCertificate
from gateway.store.tables.trust import CERTIFICATE, CRL, OCSP, TrustItem
from signing.pki.certificates import Certificate, parse_certificate
from signing.pki.crls import Crl
from signing.pki.faults import or_else
from signing.pki.ocsp import OcspAnswer
from signing.pki.trust import TrustStore

MAX_CRL_MIB = 128


def load_trust(session: Session, settings: Settings | None = None) -> TrustStore:
    """Reads nothing yet. Each CA's data is read when a path first needs it, even after the session has ended."""
    return TrustStore(require_crl=bool(settings and settings.trust.require_crl), source=StoredTrust(session))


def home_trust(home: Home) -> TrustStore:
    with home.reading() as session:
        return load_trust(session, home.settings)


def signer_of(crl: Crl, trust: TrustStore) -> Certificate:
    """Checking the signature of a large list is slow, so do it before taking the write lock."""
    if issuer := _signer_of(crl, trust):
        return issuer
    raise Refusal("unknown_issuer.crl", issuer=crl.issuer.short)


def keep_authority(change: Change, certificate: Certificate) -> None:
    _keep(change, CERTIFICATE, certificate, certificate)


def keep_answer(change: Change, answer: OcspAnswer, issuer: Certificate) -> None:
    _keep(change, OCSP, answer, issuer)


def keep_crl(change: Change, crl: Crl, issuer: Certificate) -> None:
    """Also drops the CA's older lists of the same scope, unless one of them is still needed as evidence."""
    trust = load_trust(change.session)
    lists = [crl, *(each for each in trust.lists_of(issuer) if each.der != crl.der)]
    if len(trust.lists_of(issuer)) < len(lists):
        _keep(change, CRL, crl, issuer)
    if not (superseded := [each for each in lists if crl.supersedes(each)]):
        return
    held = [each for each in _held_certificates(change.session) if each.issuer.key == issuer.subject.key]
    for older in superseded:
        if not _is_evidence(older, [each for each in lists if each.supersedes(older)], held):
            row = change.session.get_one(TrustItem, older.fingerprint)
            row.der, row.removed_at = b"", change.now
            change.record("trust.superseded", row.fingerprint, row)


def index_old_rows(home: Home) -> None:
    """Gives the rows of the first release their CA's name. Until then every path search reads them all."""
    query = select(TrustItem).where(col(TrustItem.name_key).is_(None), col(TrustItem.removed_at).is_(None))
    with home.reading() as session:
        trust = load_trust(session)
        found = {row.fingerprint: _index_of(read_row(row.kind, row.der), trust) for row in session.exec(query).all()}
    if not found:
        return
    with home.change(slow=True) as change:
        for row in change.session.exec(query).all():
            if row.fingerprint in found:
                row.name_key, row.signed_by = found[row.fingerprint]
                change.record("trust.indexed", row.fingerprint, row)


def _index_of(item: Certificate | Crl | OcspAnswer, trust: TrustStore) -> tuple[str | None, str | None]:
    if isinstance(item, Crl):
        issuer = _signer_of(item, trust)
        return item.issuer.key, issuer.key_digest if issuer else None
    return item.subject.key if isinstance(item, Certificate) else None, None


def _signer_of(crl: Crl, trust: TrustStore) -> Certificate | None:
    return next((each for each in trust.named(crl.issuer.key) if or_else(False, crl.is_by, each)), None)


def _keep(change: Change, kind: str, item: Certificate | Crl | OcspAnswer, authority: Certificate) -> None:
    row = change.session.get(TrustItem, item.fingerprint)
    if row is None or row.removed_at:
        row = row or TrustItem(fingerprint=item.fingerprint, kind=kind, der=item.der, added_at=change.now)
        row.der, row.removed_at, row.name_key = item.der, None, authority.subject.key
        row.signed_by = authority.key_digest if kind == CRL else None
        change.record("trust.added", row.fingerprint, row, holder=authority.name)


def _is_evidence(older: Crl, later: list[Crl], held: list[Certificate]) -> bool:
    """A CA drops expired certificates from its list, so the last one issued in their lifetime must be kept."""
    return any(
        older.speaks_of(each) and older.issued_at >= each.not_before and not any(crl.speaks_of(each) for crl in later)
        for each in held
    )


def _held_certificates(session: Session) -> Iterator[Certificate]:
    authorities = select(TrustItem.der).where(TrustItem.kind == CERTIFICATE)
    for query in (select(OwnKey.certificate), select(PartyCertificate.der), authorities):
        yield from map(parse_certificate, session.exec(query).all())
