"""What the catalog's row demands of a submission. Whatever can be refused is refused here."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta

from sqlalchemy import text
from sqlmodel import Session

from formcatalog.forms import Form, Role
from gateway.channels.table import CHANNELS
from gateway.clock import moscow_date
from gateway.deadlines.timing import Timing, timing_of
from gateway.documents.names import words_of
from gateway.errors import Refusal
from gateway.home import Home
from gateway.messages import Sentence
from gateway.outbound.submission import Submission
from gateway.pki.keyring import Keyring, PrivateKeys
from gateway.registry.catalog import StoredCatalog
from gateway.registry.parties import Parties
from gateway.registry.schedule import Schedule
from gateway.settings import MIB
from gateway.store import journal
from gateway.store.files import capped
from gateway.store.journal import Change
from gateway.store.tables.registry import Party
from schemas.safexml import MAX_TREE_MIB
from signing.cms import envelopes
from signing.errors import SigningError
from signing.suites import suite_for

_BASE64_GROWTH = 78 / 57
_MOST_AGE = timedelta(seconds=10)  # a certificate may have expired since
_OTHER_CHANGES = text(
    "SELECT 1 FROM journal WHERE seq > :seen AND action NOT LIKE 'document.%' AND action NOT LIKE 'delivery.%' LIMIT 1"
)


@dataclass(frozen=True)
class Route:
    """Where a submission that passed the rules will go."""

    form: Form
    revision: int
    party: Party | None
    timing: Timing
    warnings: tuple[Sentence, ...] = ()

    @property
    def period(self) -> str | None:
        return str(self.timing.period) if self.timing.period else None

    @property
    def party_code(self) -> str | None:
        return self.party.code if self.party else None


class Rules:
    def __init__(self, session: Session, home: Home, party_codes: Collection[str], now: datetime) -> None:
        self._home, self._settings = home, home.settings
        self._now = now
        self._catalog = StoredCatalog(session)
        self._parties = Parties(session, party_codes)
        self._keyring = Keyring(session, home.settings)
        self._read_at_entry = journal.head(session)[0]
        self.schedule = Schedule(session, home.settings)

    def still_hold(self, change: Change) -> bool:
        """Whether routes that were worked out by these rules are still right. Every change of a rule is journalled."""
        if moscow_date(change.now) != moscow_date(self._now) or abs(change.now - self._now) > _MOST_AGE:
            return False
        return not change.session.connection().execute(_OTHER_CHANGES, {"seen": self._read_at_entry}).first()

    def route(self, submission: Submission) -> Route:
        today = moscow_date(self._now)
        form = self._catalog.form(submission.form_code, on=today)
        self._require_own_role(form)
        party, warnings = self._recipient(form, submission.party_code)
        if not submission.force:
            self._require_no_stranger(form, party, submission)
        if form.signature_oid:
            self._keyring.signing_certificate(form.signature_oid, self._now, xmldsig=form.xmldsig)
        if form.encrypt:
            self._require_certificate(form, party)
        if party and (addressing := CHANNELS[form.channel].addressing):
            addressing.addresses(party)
        timing = timing_of(self.schedule, form, submission.filename, submission.period, today)
        warnings += timing.warnings
        if timing.source == "rule" and form.update_deadline:
            warnings += (Sentence("warning.period_is_a_guess", period=timing.period),)
        return Route(form, self._catalog.revision_number(form.code, today), party, timing, warnings)

    def within_size(self, submission: Submission, form: Form) -> Iterator[bytes]:
        """The content, cut short by a refusal as soon as it passes the lowest limit."""
        name, most_mib = submission.filename, self._settings.gateway.max_document_mib
        limits = [(most_mib * MIB, Refusal("too_large.document", name=name, limit=most_mib))]
        if form.xmldsig or form.xsd:
            limits.append((MAX_TREE_MIB * MIB, Refusal("too_large.signed_xml", name=name, limit=MAX_TREE_MIB)))
        if not (channel := CHANNELS[form.channel]).publishes:
            mib = channel.settings(self._settings).max_message_mib
            fits = int(mib * MIB / _BASE64_GROWTH ** (2 if form.encrypt else 1))
            refusal = Refusal("too_large.for_channel", name=name, fits=fits, limit=f"{mib:g}", channel=form.channel)
            limits.append((fits, refusal))
        return capped(submission.content, *min(limits, key=lambda each: each[0]))

    def _require_own_role(self, form: Form) -> None:
        if form.sender != (own := self._settings.gateway.role):
            raise Refusal("wrong_sender.own_role", form=form.code, sender=form.sender, own=own)

    def _recipient(self, form: Form, code: str | None) -> tuple[Party | None, tuple[Sentence, ...]]:
        if not form.is_public:
            return self._parties.recipient_for(form, code), ()
        if code is None:
            return None, ()
        self._parties.recipient_for(form, code)
        return None, (Sentence("warning.form_is_public", form=form.code, party=code),)

    def _require_no_stranger(self, form: Form, party: Party | None, submission: Submission) -> None:
        """A participant's code in the name is the best sign that a file is about to reach the wrong one."""
        if form.recipient != Role.PARTICIPANT and not form.is_public:
            return
        for word in sorted(words_of(submission.filename)):
            named = self._parties.by_code.get(word)
            if named and named.role == Role.PARTICIPANT and named is not party:
                if party is None:
                    raise Refusal("name_mismatch.public", name=submission.filename, named=named.code)
                raise Refusal("name_mismatch", name=submission.filename, named=named.code, party=party.code)

    def _require_certificate(self, form: Form, party: Party | None) -> None:
        if party is None:
            raise Refusal("no_encryption_certificate.public", form=form.code)
        certificate = self._parties.encryption_certificate(party, self._keyring.trust, self._now)
        try:
            suite_for(certificate).require_cipher(party.cipher)
        except SigningError:  # it matters only if the envelope is made here, and not by an outside command
            if PrivateKeys(self._home).encryptor(self._keyring, form.signature_oid, self._now) is envelopes.encrypt:
                raise
