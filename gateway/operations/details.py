"""All that the console shows of one document."""

from collections.abc import Sequence
from dataclasses import dataclass

from sqlmodel import Session, select

from formcatalog.forms import Form
from gateway.documents.descriptions import DocumentView
from gateway.documents.search import find
from gateway.home import Home
from gateway.operations import deliveries, retrying
from gateway.operations.holds import HoldView, list_holds
from gateway.operations.names import party_names
from gateway.operations.retention import RetentionRow, retention_of
from gateway.pki.certificates import CertificateSummary, summarise
from gateway.registry.catalog import governing_form
from gateway.store.tables.keys import OwnKey
from gateway.store.tables.registry import PartyCertificate
from signing.pki.certificates import parse_certificate


@dataclass(frozen=True)
class Details:
    document: DocumentView
    editions: Sequence[deliveries.Edition]
    form: Form  # the row that governs it
    party_name: str | None
    signer: CertificateSummary | None
    retention: RetentionRow
    holds: Sequence[HoldView]  # those in force that cover it
    may_retry: bool
    may_cancel: bool
    may_withdraw: bool


def details_of(home: Home, document_id: str) -> Details:
    history = deliveries.history(home, document_id)
    view, party = history.document, history.document.deliveries[0].party
    with home.reading() as session:
        document, delivery = find(session, view.id)
        form, signer = governing_form(session, document.revision), _certificate(session, view.signer)
    targets = {
        ("document", view.id),
        ("form", view.form),
        ("party", party),
        *(("contract", each) for each in view.contracts),
    }
    return Details(
        document=view,
        editions=history.editions,
        form=form,
        party_name=party_names(home, [party]).get(party or ""),
        signer=signer,
        retention=retention_of(home, view.id),
        holds=[each for each in list_holds(home) if (each.kind, each.target) in targets],
        may_retry=retrying.may_retry(document, delivery),
        may_cancel=deliveries.may_cancel(document, delivery),
        may_withdraw=deliveries.may_withdraw(document, delivery),
    )


def _certificate(session: Session, fingerprint: str | None) -> CertificateSummary | None:
    ours = select(OwnKey.certificate).where(OwnKey.fingerprint == fingerprint)
    theirs = select(PartyCertificate.der).where(PartyCertificate.fingerprint == fingerprint)
    encoded = session.exec(ours).first() or session.exec(theirs).first()
    return summarise(parse_certificate(encoded)) if encoded else None
