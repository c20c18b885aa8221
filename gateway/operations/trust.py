"""Adding, listing and removing the certificate authorities that are trusted, and their revocation lists."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from gateway.errors import AnyRefusal, Refusal
from gateway.home import Home
from gateway.messages import Sentence
from gateway.pki import certificates
from gateway.pki.trust import home_trust, index_old_rows, keep_authority, keep_crl, load_trust, signer_of
from gateway.pki.trust_files import Offered, read_offered
from gateway.results import INLINE
from gateway.store.tables.trust import TrustItem
from signing.errors import SigningError
from signing.pki.certificates import Certificate
from signing.pki.crls import Crl
from signing.pki.trust import TrustStore

ROOT, INTERMEDIATE, CRL, SKIPPED = "root", "intermediate", "crl", "skipped"


@dataclass(frozen=True, kw_only=True)
class Item:
    """A CA certificate or a CRL. A CRL's dates are those of its issue and of the next one."""

    id: str | None = None
    fingerprint: str | None = None
    subject: str | None = None
    issuer: str | None = None
    inn: str | None = None
    ogrn: str | None = None
    not_before: datetime | None = None
    not_after: datetime | None = None
    kind: str
    status: str  # valid, expired, not_yet_valid, revoked, no_root, stale or skipped


@dataclass(frozen=True)
class Outcome:
    """What became of one thing in the given files."""

    item: Item = field(metadata=INLINE)
    file: str
    warnings: Sequence[Sentence]
    code: str | None = None  # why it was skipped


def add_trust(home: Home, paths: Sequence[Path]) -> list[Outcome]:
    """One file is loaded whole or refused. Of several files, or a folder, what cannot be used is skipped."""
    return _add(home, read_offered(paths), whole=len(paths) == 1 and not paths[0].is_dir())


def add_trust_file(home: Home, name: str, data: bytes) -> list[Outcome]:
    """As `add_trust`, for one file that is already in memory."""
    offered = Offered()
    offered.add(name, data)
    return _add(home, offered, whole=True)


def list_trust(home: Home) -> list[Item]:
    with home.reading() as session:
        trust, now = load_trust(session, home.settings), home.clock.now()
        return [_authority(each, trust, now) for each in trust.authorities] + [_crl(each, now) for each in trust.crls]


def remove_trust(home: Home, prefix: str) -> Item:
    with home.change() as change:
        trust = load_trust(change.session, home.settings)
        by_fingerprint = {each.fingerprint: each for each in trust.authorities}
        chosen = by_fingerprint[certificates.pick(by_fingerprint, prefix)]
        removed = _authority(chosen, trust, change.now)
        row = change.session.get_one(TrustItem, chosen.fingerprint)
        row.removed_at = change.now
        change.record("trust.removed", row.fingerprint, row, holder=chosen.name)
    return removed


def _add(home: Home, offered: Offered, *, whole: bool) -> list[Outcome]:
    crls = _with_their_signers(offered, home_trust(home).extended(offered.authorities, []))
    if offered.skipped and whole:
        file, cause = offered.skipped[0]
        raise SigningError(cause.code, "{path}: {cause}", path=file, cause=cause)
    if not (offered.authorities or crls):
        causes = [Sentence("phrase.in_trust_file", file=file, cause=cause) for file, cause in offered.skipped[:10]]
        raise Refusal("bad_certificate.nothing_to_trust", causes=causes)
    index_old_rows(home)
    with home.change(slow=True) as change:
        for each in offered.authorities:
            keep_authority(change, each)
    for crl, issuer, _ in crls:  # each in a change of its own, so that sending is never held up for long
        with home.change(slow=True) as change:
            keep_crl(change, crl, issuer)
    trust, now = home_trust(home), home.clock.now()
    loaded = [(_authority(each, trust, now), file) for each, file in offered.authorities.items()]
    loaded += [(_crl(crl, now), file) for crl, _, file in crls]
    return [Outcome(item, file, _warnings(item)) for item, file in loaded] + [_skip(*each) for each in offered.skipped]


def _with_their_signers(offered: Offered, trust: TrustStore) -> list[tuple[Crl, Certificate, str]]:
    """Oldest first, so that the order of the files does not matter. A list that no CA signed joins the skipped."""
    found = []
    for crl, file in sorted(offered.crls.values(), key=lambda each: (each[0].issued_at, each[0].number)):
        try:
            found.append((crl, signer_of(crl, trust), file))
        except Refusal as refusal:
            if refusal.code != "unknown_issuer":
                raise
            offered.skipped.append((file, refusal))
    return found


def _skip(file: str, cause: AnyRefusal) -> Outcome:
    warning = Sentence("warning.trust_file_skipped", file=file, cause=cause)
    return Outcome(Item(kind=SKIPPED, status=SKIPPED), file, [warning], cause.code)


def _warnings(item: Item) -> list[Sentence]:
    name = item.subject
    match item.status:
        case "no_root":
            return [Sentence("warning.authority_without_root", name=name, issuer=item.issuer)]
        case "stale":
            return [Sentence("warning.crl_stale", name=name, since=item.not_after)]
        case "revoked":
            return [Sentence("phrase.certificate_revoked", name=name)]
        case "expired":
            return [Sentence("phrase.certificate_expired", name=name, day=item.not_after)]
        case "not_yet_valid":
            return [Sentence("phrase.certificate_not_yet_valid", name=name, day=item.not_before)]
    return []


def _authority(certificate: Certificate, trust: TrustStore, at: datetime) -> Item:
    is_rooted = trust.known_path(certificate)[-1].is_root
    return Item(
        id=certificate.fingerprint[: certificates.SHORT_ID],
        fingerprint=certificate.fingerprint,
        subject=certificate.name,
        issuer=certificate.issuer_name,
        inn=certificate.inn,
        ogrn=certificate.ogrn,
        not_before=certificate.not_before,
        not_after=certificate.not_after,
        kind=ROOT if certificate.is_root else INTERMEDIATE,
        status=certificates.status(certificate, None, trust, at) if is_rooted else "no_root",
    )


def _crl(crl: Crl, at: datetime) -> Item:
    return Item(
        id=crl.fingerprint[: certificates.SHORT_ID],
        fingerprint=crl.fingerprint,
        subject=crl.issuer.short,
        issuer=crl.issuer.short,
        not_before=crl.issued_at,
        not_after=crl.next_update,
        kind=CRL,
        status="stale" if crl.next_update and crl.next_update < at else "valid",
    )
