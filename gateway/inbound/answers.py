"""Making and queueing our receipt for an incoming document."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from formcatalog.forms import Form
from gateway.channels.addressing import NO_MAILBOX
from gateway.documents.receipts import Receipt
from gateway.errors import Refusal
from gateway.home import Home
from gateway.inbound.examination import Rejection
from gateway.inbound.headers import message_id_in
from gateway.inbound.keeping import Staging
from gateway.inbound.unwrapping.parts import Nature, Part
from gateway.pki.keyring import Keyring, PrivateKeys
from gateway.store.journal import Change
from gateway.store.tables.documents import Delivery, SealedCopy
from gateway.store.tables.inbound import Answer
from gateway.store.tables.registry import Party
from signing.keys.identity import Identity


class ReceiptNeeded(Exception):
    """The verdict under the write lock is not the one that was signed. Leave the lock, call `sign`, and try again."""

    def __init__(self, sign: Callable[[], None]) -> None:
        self.sign = sign


@dataclass
class Answering:
    """The receipt of one document. It is signed with no lock held, because an outside signer may take minutes."""

    home: Home
    private_keys: PrivateKeys
    staging: Staging
    part: Part
    party: Party
    form: Form
    origin_id: str | None
    _signed: dict[Rejection | None, tuple[bytes, dict[str, Any]]] = field(default_factory=dict)

    def sign(self, rejection: Rejection | None) -> None:
        verdict = (rejection.reason, rejection.code) if rejection else (None, None)
        receipt = Receipt(self.origin_id or self.part.name, self.part.sha256, *verdict)
        sender, addresses = self.home.settings.mail.sender or NO_MAILBOX, self.party.emails
        letter, raw = receipt.as_message(
            self._signer(), sender, addresses, self.home.clock.now(), mail_id_of(self.part)
        )
        self.staging.stage(raw)
        self._signed[rejection] = raw, letter.envelope(addresses)

    def sealed_copy(self, change: Change, delivery: Delivery, rejection: Rejection | None) -> SealedCopy:
        if rejection not in self._signed:
            raise ReceiptNeeded(lambda: self.sign(rejection))
        raw, envelope = self._signed[rejection]
        staged = self.staging.want(raw)
        return SealedCopy(
            delivery_id=delivery.id, sha256=staged.sha256, size=staged.size, sealed_at=change.now, **envelope
        )

    def queue(self, change: Change, answer: Answer) -> None:
        """It goes to the party's registered addresses, never to one that the message names."""
        if self.party.emails:
            answer.addresses, answer.attempts = self.party.emails, 0
            answer.queued_at = answer.next_attempt_at = change.now

    def _signer(self) -> Identity:
        with self.home.reading() as session:
            keyring = Keyring(session, self.home.settings)
        try:
            return self.private_keys.signer(keyring, self.form.signature_oid, self.home.clock.now())
        except Refusal:  # the form's OID binds only its sender, so any key of ours may answer
            return self.private_keys.signer(keyring, None, self.home.clock.now())


def mail_id_of(part: Part) -> str | None:
    """The Message-ID of the nearest message around it. For a forwarded document that is the first sender's."""
    messages = (each.entity for each in part.wrappings() if each.nature is Nature.MAIL)
    return next(filter(None, (message_id_in(each, "Message-ID") for each in messages)), None)
