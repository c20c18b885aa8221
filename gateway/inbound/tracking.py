"""Matching a report to what we sent, by the unguessable Message-ID and by recipient."""

from sqlmodel import col, select

from gateway.documents.evidence import has_evidence, record_evidence
from gateway.documents.mail_reports import record_report
from gateway.errors import Refusal
from gateway.inbound.fates import Fate, Kind, Report
from gateway.messages import Sentence
from gateway.store.journal import Change
from gateway.store.tables.documents import Delivery, SealedCopy
from gateway.store.tables.inbound import Message

_UNCLEAR = "unclear_report"
_MOST_NAMED = 5


def apply_report(change: Change, message: Message, report: Report) -> Refusal | None:
    """Returns why the report could not be used, if so."""
    found = change.session.exec(select(SealedCopy).where(col(SealedCopy.token).in_(report.tokens)))
    quoted = sorted(found, key=lambda copy: report.tokens.index(copy.token))
    if not quoted:
        return Refusal("unmatched.no_message")
    copy, matches = next(((each, pairs) for each in quoted if (pairs := _matches(report, each))), (quoted[0], []))
    delivery = change.session.get_one(Delivery, copy.delivery_id)
    message.document_id = delivery.document_id
    for fate, address in matches:
        _record(change, message, delivery, copy, fate, address)
    if matches:
        return None
    refusal = _why_unused(report, delivery.document_id)
    if not (report.is_routine or has_evidence(change, delivery, _UNCLEAR, sha256=message.sha256)):
        sentence = Sentence("evidence.unclear_report", message=message.id, cause=refusal)
        alarm = "Непонятный ответ почтовой системы"
        record_evidence(
            change,
            delivery,
            _UNCLEAR,
            sentence,
            alarm=alarm,
            sending_id=copy.id,
            message=message.id,
            sha256=message.sha256,
        )
    return refusal


def _matches(report: Report, copy: SealedCopy) -> list[tuple[Fate, str]]:
    """Each fate with the address of ours that it is about. The surest way that finds any is taken."""
    for is_same in (_is_same_address, _is_same_mailbox):
        pairs = [
            (fate, address)
            for fate in report.fates
            for address in copy.addresses
            if any(is_same(address, each) for each in fate.addresses)
        ]
        if pairs:  # an alias first, so that the bounce of a member in the same report is known for what it is
            return sorted(pairs, key=lambda pair: not pair[0].is_alias)
    if len({fate.kind for fate in report.fates}) != 1 or report.kind not in (Kind.BOUNCE, Kind.DELAY):
        return []
    # After forwarding, the fields name only the last mailbox, and the text says "expanded from" our address.
    ours = [each for each in copy.addresses if any(_is_same_address(each, other) for other in report.mentioned)]
    named = {each.lower() for fate in report.fates for each in fate.addresses if "@" in each}
    if not ours and len(copy.addresses) == 1 and named <= {(copy.sender or "").lower()}:
        ours = copy.addresses  # it names nobody, and there is only one whom it can mean
    return [(report.fates[0], each) for each in ours]


def _is_same_address(ours: str, theirs: str) -> bool:
    return ours.lower() == theirs.lower()


def _is_same_mailbox(ours: str, theirs: str) -> bool:
    """A server may write edo@cfr.ru as edo@mail.cfr.ru, or as plain edo."""
    (name, _, domain), (their_name, _, their_domain) = ours.lower().partition("@"), theirs.lower().partition("@")
    return name == their_name and (not their_domain or their_domain.endswith(f".{domain}"))


def _record(change: Change, message: Message, delivery: Delivery, copy: SealedCopy, fate: Fate, address: str) -> None:
    kind = "report" if fate.kind is Kind.OTHER else str(fate.kind)
    if has_evidence(change, delivery, kind, address=address, sha256=message.sha256):
        return
    if last := [each for each in fate.addresses[1:] if "@" in each and not _is_same_address(address, each)]:
        sentence = Sentence("evidence.report_after_forwarding", address=address, mailbox=last[0], words=fate.detail)
    else:
        sentence = Sentence("evidence.mail_report", address=address, words=fate.detail)
    record_report(
        change,
        copy,
        kind,
        sentence,
        address=address,
        expanded=fate.is_alias,
        message=message.id,
        sha256=message.sha256,
        reply=fate.detail,
    )


def _why_unused(report: Report, document_id: str) -> Refusal:
    if named := list(dict.fromkeys(each for fate in report.fates for each in fate.addresses)):
        return Refusal("unmatched.other_address", document=document_id, addresses=named[:_MOST_NAMED])
    if report.fates:
        return Refusal("unmatched.no_address", document=document_id)
    return Refusal("unclear_report", document=document_id)
