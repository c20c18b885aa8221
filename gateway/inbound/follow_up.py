"""What follows an incoming document: it is put in the inbox folder, and its receipt is mailed."""

import json
import secrets
import shutil
from datetime import timedelta

import structlog
from sqlmodel import col, select

from gateway.channels import backoff
from gateway.channels.base import Outcome, Parcel, Result
from gateway.channels.mail import Relay
from gateway.documents import descriptions
from gateway.documents.evidence import record_evidence
from gateway.documents.pause import pause_reason
from gateway.documents.received import opened_files_of
from gateway.documents.search import find
from gateway.home import Home
from gateway.messages import Sentence
from gateway.results import to_json
from gateway.store.files import fsync_path, write_atomically
from gateway.store.tables.documents import Delivery, SealedCopy, Signature
from gateway.store.tables.inbound import Answer, Role
from gateway.text import safe_filename

_AT_A_TIME = 1000


def fill_inbox(home: Home) -> None:
    with home.reading() as session:
        waiting = session.exec(select(Answer.document_id).where(Answer.awaits_inbox).limit(_AT_A_TIME)).all()
    for document_id in waiting:
        _hand_over(home, document_id)
        with home.change() as change:
            answer = change.session.get_one(Answer, document_id)
            answer.awaits_inbox = False
            change.record("document.handed_over", document_id, answer)


def mail_answers(home: Home) -> None:
    settings = home.settings.mail
    due = select(Answer, SealedCopy).join(SealedCopy).where(col(Answer.next_attempt_at) <= home.clock.now())
    with home.reading() as session:
        waiting = (
            session.exec(due.limit(_AT_A_TIME)).all()
            if settings.host and settings.sender and not pause_reason(session)
            else []
        )
    relay = Relay(settings)
    try:
        for answer, copy in waiting:
            outcome = relay.send(Parcel(home.blobs.read(copy.sha256), settings.sender or "", answer.addresses))
            _record_attempt(home, answer.document_id, copy, outcome)
            if outcome.channel_is_down or outcome.result is Result.HELD:
                return
    finally:
        relay.rest()


def signature_name(filename: str, number: int) -> str:
    """`a.xml.sig`, and for further signers `a.xml.2.sig` and so on."""
    return f"{filename}.sig" if number == 1 else f"{filename}.{number}.sig"


def _hand_over(home: Home, document_id: str) -> None:
    """The folder inbox/FORM/PARTY/ID/ is written under another name and then renamed, so it appears whole."""
    with home.reading() as session:
        document, delivery = found = find(session, document_id)
        (view,), signature = descriptions.describe(session, [found]), session.get_one(Signature, document_id)
        kept = opened_files_of(session, document_id)
    own = [each.signature for each in kept if each.role == Role.DOCUMENT and each.signer]
    inbox = home.path / home.settings.folders.inbox
    place, name = inbox / document.form_code / str(delivery.party_code) / document.id, safe_filename(document.filename)
    if place.exists():
        return
    (draft := inbox / f".{secrets.token_hex(8)}").mkdir(parents=True)
    try:
        write_atomically(draft / name, home.blobs.read(signature.content_sha256 or document.sha256), 0o660)
        detached = () if signature.content_sha256 else dict.fromkeys(filter(None, (signature.der, *own)))
        for number, der in enumerate(detached, start=1):
            write_atomically(draft / signature_name(name, number), [der], 0o660)
        write_atomically(
            draft / f"{document.id}.json", [json.dumps(to_json(view), ensure_ascii=False, indent=2).encode()], 0o660
        )
        place.parent.mkdir(parents=True, exist_ok=True)
        draft.rename(place)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    for folder in (place.parent, place.parent.parent, inbox):
        fsync_path(folder)


def _record_attempt(home: Home, document_id: str, copy: SealedCopy, outcome: Outcome) -> None:
    retry = home.settings.mail
    with home.change() as change:
        answer, delivery = (
            change.session.get_one(Answer, document_id),
            change.session.get_one(Delivery, copy.delivery_id),
        )
        answer.attempts += 1
        patient = change.now - (answer.queued_at or change.now) < timedelta(hours=retry.retry_give_up_hours)
        if outcome.result is Result.HELD or (outcome.result is Result.DEFERRED and patient):
            answer.next_attempt_at = change.now + backoff.pause(retry, answer.attempts)
            return
        answer.next_attempt_at = None
        if outcome.result is Result.SENT:
            record_evidence(change, delivery, "answered", Sentence("evidence.answered", reply=outcome.sentence))
            structlog.get_logger().info("receipt_sent", document=document_id)
        else:
            record_evidence(change, delivery, "answer_failed", outcome.sentence, alarm="Квитанция не отправлена")
