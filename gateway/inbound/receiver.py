"""Every message takes one path: it is stored, acknowledged, and looked into. What cannot be used is quarantined."""

import time
import traceback
from collections.abc import Callable, Iterable
from dataclasses import replace

import structlog
from sqlmodel import col, select

from gateway.alerts.raising import Notice, raise_alert, raise_new
from gateway.crash_record import working_on
from gateway.errors import REFUSALS, AnyRefusal, Refusal
from gateway.home import Home
from gateway.inbound.answers import ReceiptNeeded
from gateway.inbound.findings import Finding
from gateway.inbound.keeping import Staging
from gateway.inbound.reports import Kind
from gateway.inbound.results import Handled, Recipient, describe_message
from gateway.inbound.selection import Selection, Selector
from gateway.inbound.steps import TRY_LATER, failing
from gateway.pki.keyring import PrivateKeys
from gateway.settings import MIB
from gateway.store.files import capped
from gateway.store.journal import Change
from gateway.store.label import require_label
from gateway.store.tables.base import Record
from gateway.store.tables.inbound import Handling, Message
from signing.keys.outside import SIGNER_FAULTS

_AT_A_TIME = 1000
_PAUSE_AFTER_SIGNER_FAULT = 60  # seconds
log = structlog.get_logger()


class Receiver:
    def __init__(self, home: Home, private_keys: PrivateKeys | None = None) -> None:
        self.home = home
        self.private_keys = private_keys or PrivateKeys(home)
        self._not_before: dict[str, float] = {}

    def store(
        self,
        content: Iterable[bytes],
        source: str,
        envelope_sender: str | None = None,
        also: Callable[[Change, Message], Iterable[Record]] = lambda change, message: (),
    ) -> str:
        """Returns the message's id once it is on disk. Rows from `also` are committed with it."""
        limit = self.home.settings.inbound.max_message_mib
        with self.home.reading() as session:
            require_label(session, self.home.blobs)
        staged = self.home.blobs.stage(capped(content, int(limit * MIB), Refusal("too_large.incoming", limit=limit)))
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

    def take(self, content: Iterable[bytes], source: str, form_code: str | None = None) -> Handled:
        """Store a message and look into it at once, for a caller who waits for the verdict."""
        message_id = self.store(content, source)
        handled = self.handle(message_id, form_code=form_code)
        # With no items, the daemon came first. A second look reports what it took, and takes nothing twice.
        return handled if handled.items else self.handle(message_id, again=True, form_code=form_code)

    def handle_pending(self) -> None:
        """A message that needs our outside signer waits while that fails, and the others go on."""
        self._not_before = {each: until for each, until in self._not_before.items() if until > time.monotonic()}
        pending = select(Message.id).where(Message.status == Handling.PENDING).order_by(col(Message.id))
        with self.home.reading() as session:
            ids = session.exec(pending.limit(_AT_A_TIME + len(self._not_before))).all()
        for message_id in (each for each in ids if each not in self._not_before):
            try:
                self.handle(message_id)
            except REFUSALS as fault:
                if fault.code not in SIGNER_FAULTS:
                    raise
                self._not_before[message_id] = time.monotonic() + _PAUSE_AFTER_SIGNER_FAULT
                key, cause = f"incoming_waits:{self.home.clock.now():%Y-%m-%dT%H}", Refusal.of(fault).sentence
                raise_new(self.home, [Notice(key, "Входящие ждут средства подписи", cause.in_russian())])

    def handle(self, message_id: str, *, again: bool = False, form_code: str | None = None) -> Handled:
        """Look into a stored message, unless that has been done. With `again`, take what was not taken before."""
        with self.home.reading() as session:
            message = session.get_one(Message, message_id)
        if message.status != Handling.PENDING and not again:
            return Handled(describe_message(message))
        finding = Finding(Staging(self.home.blobs))
        try:
            with working_on("message", message.id):
                return self._handle(message, finding, form_code)
        finally:
            finding.staging.discard()

    def select(self, raw: bytes, form_code: str | None = None) -> Selection:
        """What a message holds and who vouches for it, without storing it."""
        return Selector(self.home, self.private_keys, self.home.clock.now(), form_code).select(raw)

    def _handle(self, message: Message, finding: Finding, form_code: str | None) -> Handled:
        fault: AnyRefusal
        try:
            self._look_into(message, finding, form_code)
            return self._write(message, finding)
        except REFUSALS as refusal:
            if refusal.code in TRY_LATER:
                raise
            fault = refusal
        except OSError:
            raise
        except Exception as error:  # one message must not stop the rest
            # The error's own words may quote a certificate, with a person's numbers in it.
            where = "".join(traceback.format_tb(error.__traceback__))
            log.error("crash", message=message.id, error=type(error).__name__, traceback=where)
            fault = Refusal("internal_error.message", error=type(error).__name__)
        failed = Finding(finding.staging, finding.sender, finding.subject, steps=[failing(Kind.OTHER, None, fault)])
        return self._write(message, failed)

    def _look_into(self, message: Message, finding: Finding, form_code: str | None) -> None:
        finding.look_into(self.home, self.private_keys, message, form_code)

    def _write(self, seen: Message, finding: Finding) -> Handled:
        while True:
            finding.staging.start_again()
            try:
                with self.home.change() as change:
                    handled = _record(change, seen, finding)
            except ReceiptNeeded as needed:
                needed.sign()
            else:
                break
        first = handled.message
        log.info("received", message=first.id, kind=first.kind, document=first.document, fault=first.code)
        return handled


def _record(change: Change, seen: Message, finding: Finding) -> Handled:
    """All the items of a message are written in one transaction."""
    message = change.session.get_one(Message, seen.id)
    if message.status != seen.status or message.destroyed_at:  # another process came first
        return Handled(describe_message(message))
    items = [step.run(change) for step in finding.steps]
    first, faulty = items[0], next((each for each in items if each.fault), None)
    message.kind, message.sender, message.subject = first.kind, finding.sender, finding.subject
    message.document_id = next((each.document for each in items if each.document), message.document_id)
    settle(change, message, faulty.fault if faulty else None)
    if finding.suspicious:
        lines = [
            f"Сообщение: {message.id}",
            f"От: {message.sender}",
            *(each.in_russian() for each in finding.suspicious),
        ]
        raise_alert(change, Notice(f"part_ignored:{message.id}", "Часть письма не принята", "\n".join(lines)))
    finding.staging.keep()
    warnings = [*finding.warnings, *(each for step in finding.steps for each in step.warnings), *finding.suspicious]
    fates = finding.report.fates if finding.report else []
    return Handled(
        replace(describe_message(message), document=first.document, code=first.code, reason=first.reason),
        first.rejection,
        [Recipient("".join(each.addresses[:1]), each.kind, each.detail) for each in fates],
        items,
        finding.ignored,
        list(dict.fromkeys(warnings)),
    )


def settle(change: Change, message: Message, fault: AnyRefusal | None) -> None:
    """Marks a message as handled, or puts it in quarantine."""
    message.status = Handling.QUARANTINED if fault else Handling.HANDLED
    message.code, message.reason = (fault.code, fault.message) if fault else (None, None)
    message.sentence = Refusal.of(fault).sentence.to_stored() if fault else None
    change.record(f"message.{message.status}", message.document_id or message.id, message)
    if fault and message.kind != Kind.AUTO_REPLY:
        # At most once an hour, because anyone can send us mail.
        key = f"quarantine:{change.now:%Y-%m-%dT%H}"
        raise_alert(change, Notice(key, "В карантине есть новые сообщения", "Список: edo quarantine list"))
