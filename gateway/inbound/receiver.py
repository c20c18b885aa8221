"""Every message takes one path: stored, acknowledged, then looked into. What cannot be used is quarantined."""

from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import structlog
from sqlmodel import col, select

from gateway.alerts.raising import Notice, raise_alert
from gateway.clock import iso
from gateway.crash_record import working_on
from gateway.documents.receipts import Receipt, is_receipt
from gateway.errors import PASSING, REFUSALS, AnyRefusal, Refusal
from gateway.home import Home
from gateway.inbound import reports
from gateway.inbound.confirmation import apply_receipt
from gateway.inbound.contents import Contents, contents_of, without_footer
from gateway.inbound.headers import filename_of, text_of
from gateway.inbound.intake import Intake
from gateway.inbound.reports import Kind, Report
from gateway.inbound.tracking import apply_report
from gateway.pki.keyring import Keyring, PrivateKeys
from gateway.settings import MIB
from gateway.store.files import capped
from gateway.store.journal import Change
from gateway.store.label import require_label
from gateway.store.tables.base import Record
from gateway.store.tables.inbound import Answer, Handling, Message
from signing.mail import smime
from signing.mail.entities import Entity
from signing.pki.verdicts import Policy

SOAP = "soap"  # its answer goes back in the response, not by mail
log = structlog.get_logger()


@dataclass
class _Finding:
    """What a message turned out to be. `write` runs under the write lock, and may still return a fault."""

    kind: Kind = Kind.OTHER
    sender: str = ""
    subject: str = ""
    report: Report | None = None
    fault: AnyRefusal | None = None
    write: Callable[[Change, Message], AnyRefusal | None] = lambda change, message: None


class Receiver:
    def __init__(self, home: Home, private_keys: PrivateKeys | None = None) -> None:
        self.home = home
        self._private_keys = private_keys or PrivateKeys(home)

    def store(
        self,
        content: Iterable[bytes],
        source: str,
        envelope_sender: str | None = None,
        also: Callable[[Change, Message], Iterable[Record]] = lambda change, message: (),
    ) -> str:
        """Returns the message's id once it is on disk. Rows from `also` are committed with it."""
        limit = self.home.settings.inbound.max_message_mib
        words = f"The message is larger than the {limit:g} MiB that inbound.max_message_mib allows."
        with self.home.reading() as session:
            require_label(session, self.home.blobs)
        staged = self.home.blobs.stage(capped(content, int(limit * MIB), words))
        try:
            self.home.blobs.send_ahead([staged])
            with self.home.change() as change:
                message = Message(
                    sha256=staged.sha256,
                    size=staged.size,
                    source=source,
                    envelope_sender=envelope_sender,
                    received_at=change.now,
                )
                change.record("message.received", message.id, message, *also(change, message))
                self.home.blobs.keep([staged])
        finally:
            staged.discard()
        return message.id

    def handle_pending(self) -> None:
        pending = select(Message.id).where(Message.status == Handling.PENDING).order_by(col(Message.id)).limit(1000)
        with self.home.reading() as session:
            ids = session.exec(pending).all()
        for message_id in ids:
            self.handle(message_id)

    def handle(self, message_id: str, *, again: bool = False, form_code: str | None = None) -> dict[str, Any]:
        """Look into a stored message, unless that has been done. `again` is for one in quarantine."""
        expected = Handling.QUARANTINED if again else Handling.PENDING
        with self.home.reading() as session:
            message = session.get_one(Message, message_id)
        if message.status != expected:
            return describe_message(message)
        with ExitStack() as cleanup, working_on("message", message.id):
            finding = _Finding()
            try:
                self._look_into(message, finding, form_code, cleanup)
                return self._write(message.id, expected, finding)
            except REFUSALS as refusal:
                if refusal.code in PASSING:
                    raise
                finding.fault = refusal
            except OSError:
                raise
            except Exception as error:  # one message must not stop the rest
                log.exception("crash", message=message.id)
                finding.fault = Refusal("internal_error", f"Internal error ({type(error).__name__}); see the log.")
            return self._write(message.id, expected, finding)

    def contents(self, raw: bytes) -> Contents | None:
        """What a message carries, without storing it."""
        return contents_of(*self._unwrap(raw, self.home.clock.now()))

    def acting_as(self, actor: str) -> "Receiver":
        return Receiver(self.home.acting_as(actor), self._private_keys)

    def _unwrap(self, raw: bytes, at: datetime) -> tuple[smime.Opened, Policy]:
        with self.home.reading() as session:
            keyring = Keyring(session, self.home.settings)
        policy = Policy(keyring.trust, at)
        return smime.unwrap(without_footer(raw), self._private_keys.recipients(keyring), policy), policy

    def _look_into(self, message: Message, finding: _Finding, form_code: str | None, cleanup: ExitStack) -> None:
        outer = Entity(b"".join(self.home.blobs.read(message.sha256)))
        finding.sender, finding.subject = text_of(outer, "From"), text_of(outer, "Subject")
        opened, policy = self._unwrap(outer.raw, message.received_at)
        is_automatic = reports.is_automatic(outer, message.envelope_sender)
        report = reports.read_report(outer, opened.entity, message.envelope_sender)
        contents = None if report else self._forwarded_receipt(opened, policy) or contents_of(opened, policy)
        if contents and is_receipt(contents.data):
            finding.kind = Kind.RECEIPT
            receipt = Receipt.parse(contents.data)
            finding.write = lambda change, row: apply_receipt(change, row, receipt, contents)
        elif contents and (contents.verifications or not is_automatic):
            finding.kind = Kind.DOCUMENT if contents.verifications or outer.header("X-EDO-Form") else Kind.OTHER
            intake = Intake(self.home, contents, by_mail=message.source != SOAP and not is_automatic)
            cleanup.callback(intake.discard)
            intake.prepare(self._private_keys, message.received_at, form_code)
            finding.write = intake.commit
        elif report or is_automatic:
            finding.report = found = report or reports.auto_reply(outer)
            finding.kind, finding.write = found.kind, lambda change, row: apply_report(change, row, found)
        else:
            raise Refusal("not_a_document", "The message is neither a report, a receipt nor a document.")

    def _forwarded_receipt(self, opened: smime.Opened, policy: Policy) -> Contents | None:
        """A mail program cannot send a ready-made message, so people attach it to one of their own."""
        for part in opened.entity.leaves():
            if part.media_type == "message/rfc822" or (filename_of(part) or "").lower().endswith(".eml"):
                with suppress(*REFUSALS):
                    contents = contents_of(smime.unwrap(part.content(), {}, policy), policy)
                    return contents if contents and is_receipt(contents.data) else None
        return None

    def _write(self, message_id: str, expected: Handling, finding: _Finding) -> dict[str, Any]:
        with self.home.change() as change:
            message = change.session.get_one(Message, message_id)
            if message.status == expected:
                fault = finding.fault or finding.write(change, message)
                message.kind, message.sender, message.subject = finding.kind, finding.sender, finding.subject
                settle(change, message, fault)
            answer = change.session.get(Answer, message.document_id) if message.document_id else None
        log.info("received", message=message.id, kind=message.kind, document=message.document_id, fault=message.code)
        fates = finding.report.fates if finding.report else []
        return describe_message(message) | {
            "recipients": [
                {"address": "".join(each.addresses[:1]), "kind": each.kind, "detail": each.detail} for each in fates
            ],
            "rejection": answer.rejection if answer and message.kind == Kind.DOCUMENT else None,
        }


def settle(change: Change, message: Message, fault: AnyRefusal | None) -> None:
    message.status = Handling.QUARANTINED if fault else Handling.HANDLED
    message.code, message.reason = (fault.code, fault.message) if fault else (None, None)
    change.record(f"message.{message.status}", message.document_id or message.id, message)
    if fault and message.kind != Kind.AUTO_REPLY:
        # Once an hour at most: anyone can send us mail.
        key = f"quarantine:{change.now:%Y-%m-%dT%H}"
        raise_alert(change, Notice(key, "В карантине есть новые сообщения", "Список: edo quarantine list"))


def describe_message(message: Message) -> dict[str, Any]:
    return {
        "id": message.id,
        "kind": message.kind,
        "status": message.status,
        "document": message.document_id,
        "code": message.code,
        "reason": message.reason,
        "from": message.sender,
        "subject": message.subject,
        "source": message.source,
        "size": message.size,
        "received_at": iso(message.received_at),
    }
