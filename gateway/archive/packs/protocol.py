"""The protocol of a pack: what happened to the document and what proves it, in Russian, for a judge."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

from sqlmodel import Session, col, select

from formcatalog.columns import as_cells
from gateway.archive.packs.contents import Contents
from gateway.archive.packs.judging import rests_on_clock
from gateway.archive.packs.layout import Signed
from gateway.archive.retention import Retention
from gateway.documents.evidence import sentence_of
from gateway.documents.old_evidence import is_rejection
from gateway.documents.search import Found
from gateway.documents.sendings import sendings_of
from gateway.home import Home
from gateway.registry.roles import load_roles
from gateway.store.tables.documents import DocumentContract, Evidence
from gateway.store.tables.registry import Party
from gateway.templating import printable_page
from signing.ers.verification import RecordVerdict
from signing.pki.certificates import Certificate
from signing.pki.verdicts import Signer

_CRL_GAPS = ("crl_missing", "crl_stale")


@dataclass(frozen=True)
class Judged:
    """What the pack holds, and how it verifies today."""

    contents: Contents
    signers: Mapping[Signed, Sequence[Signer]]
    records: Mapping[str, RecordVerdict]  # by the member that each covers
    maker: Certificate  # signs the manifest


@dataclass(frozen=True)
class Event:
    kind: str  # of the evidence; a receipt that rejects the document is a "rejection"
    at: datetime
    facts: Mapping[str, object]  # with the values of its sentence
    member: str | None  # the message in the pack that shows it
    remark: str  # its sentence, for a kind that the protocol has no words of its own for
    old_words: str | None  # what the first release wrote down, in English


@dataclass(frozen=True)
class SignatureFacts:
    signed: Signed
    signer: Signer
    rests_on_clock: bool
    lacks_crl: bool


def render(home: Home, session: Session, found: Found, judged: Judged) -> bytes:
    document, delivery = found
    retention = Retention(session, home.settings, home.clock.today())
    form, signatures = retention.forms[document.revision], _signatures(judged)
    evidence = select(Evidence).where(Evidence.delivery_id == delivery.id).order_by(col(Evidence.id))
    contracts = select(DocumentContract.contract).where(DocumentContract.document_id == document.id)
    page = printable_page(
        "protocol.html",
        document=document,
        delivery=delivery,
        party=session.get(Party, delivery.party_code) if delivery.party_code else None,
        form=form,
        cells=as_cells(form, load_roles(session)),
        contracts=sorted(session.exec(contracts)),
        standing=retention.standings([found])[document.id],
        signatures=signatures,
        deciding=[each for each in signatures if each.signed.decides and each.signed.file],
        sendings=[] if document.incoming else sendings_of(session, delivery),
        events=[_event(each, judged.contents) for each in session.exec(evidence)],
        judged=judged,
        owner=home.settings.gateway.name,
        now=home.clock.now(),
    )
    return b"".join(page)


def _signatures(judged: Judged) -> list[SignatureFacts]:
    return [
        SignatureFacts(signed, each, rests_on_clock(each), any(one.code in _CRL_GAPS for one in each.warnings))
        for signed, signers in judged.signers.items()
        for each in signers
    ]


def _event(evidence: Evidence, contents: Contents) -> Event:
    is_old, sentence = evidence.sentence is None, sentence_of(evidence)
    facts = {**({} if is_old else sentence.values), **evidence.facts}
    shown_by = facts.get("message") or (evidence.sending_id if evidence.kind == "sent" else None)
    return Event(
        kind="rejection" if evidence.kind == "receipt" and is_rejection(evidence) else evidence.kind,
        at=evidence.at,
        facts=facts,
        member=contents.member_of.get(str(shown_by)),
        remark="" if is_old else sentence.in_russian(),
        old_words=evidence.detail if is_old else None,
    )
