"""Looking into a stored message: is it a report, does it hold documents and receipts, or is it of no use."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from gateway.errors import Refusal
from gateway.home import Home
from gateway.inbound import reports
from gateway.inbound.headers import text_of
from gateway.inbound.intake import Arrival
from gateway.inbound.keeping import Staging
from gateway.inbound.reports import Kind, Report
from gateway.inbound.results import Item, item_with
from gateway.inbound.selection import Selection, Selector
from gateway.inbound.steps import Step, failing, step_for
from gateway.inbound.tracking import apply_report
from gateway.inbound.unwrapping.parts import Nature
from gateway.inbound.vouching import File
from gateway.messages import Sentence
from gateway.pki.keyring import PrivateKeys
from gateway.store.journal import Change
from gateway.store.tables.inbound import Message
from signing.buffers import gather
from signing.mail.entities import Entity

SOAP = "soap"  # its receipts go back in the response, not by mail


@dataclass
class Finding:
    """What a message turned out to be. It is filled in step by step, so a failure keeps what was known by then."""

    staging: Staging
    sender: str = ""
    subject: str = ""
    report: Report | None = None
    steps: Sequence[Step] = ()
    ignored: Sequence[str] = ()
    suspicious: list[Sentence] = field(default_factory=list)  # ignored parts that could be documents or receipts
    warnings: Sequence[Sentence] = ()

    def look_into(self, home: Home, private_keys: PrivateKeys, message: Message, form_code: str | None) -> None:
        raw = gather(home.blobs.read(message.sha256))
        outer, envelope_sender = Entity(raw), message.envelope_sender
        self.sender, self.subject = text_of(outer, "From"), text_of(outer, "Subject")
        # A report comes first. It may return a signed message, which is then no document.
        if report := reports.read_report(outer, outer, envelope_sender):
            return self._take_report(message, report)
        selection = Selector(home, private_keys, message.received_at, form_code).select(raw)
        body = selection.contents.body
        if body.head != outer.head and (report := reports.read_report(outer, body, envelope_sender)):
            return self._take_report(message, report)
        is_automatic = reports.is_automatic(outer, envelope_sender)
        files = selection.vouched or [each for each in selection.unvouched if not is_automatic or _is_meant(each)]
        self.ignored, self.warnings = selection.ignored(files), selection.contents.warnings
        if files:
            by_mail = message.source != SOAP
            arrival = Arrival(home, private_keys, message, selection, self.staging, form_code, by_mail, is_automatic)
            self.steps = [step_for(arrival, each) for each in files]
            self.suspicious = _suspicious(selection) if selection.vouched else []
        elif is_automatic:
            self._take_report(message, reports.auto_reply(outer))
        else:
            self.steps = [failing(Kind.OTHER, None, Refusal("not_a_document.message"))]
        return None

    def _take_report(self, message: Message, report: Report) -> None:
        def run(change: Change) -> Item:
            row = change.session.get_one(Message, message.id)
            fault = apply_report(change, row, report)
            return item_with(report.kind, None, fault, row.document_id)

        self.report, self.steps = report, [Step(run)]


def _is_meant(file: File) -> bool:
    """Whether a robot sent it as a document or a receipt. An auto-reply may attach a leaflet, or our own message."""
    around = [each for each in file.part.wrappings() if each.inside and each.inside.nature is Nature.MAIL]
    is_returned = any(each.nature is Nature.MAIL and not each.signatures for each in around)
    is_sealed = file.part.fault and file.part.nature in (Nature.ENVELOPE, Nature.ZIP)
    return not is_returned and bool(file.signatures or is_sealed or file.is_receipt)


def _suspicious(selection: Selection) -> list[Sentence]:
    files = [Sentence("warning.part_ignored", name=each.part.name, cause=each.fault) for each in selection.unvouched]
    return files + [Sentence("warning.stray_signature", name=each.name) for each in selection.contents.stray_signatures]
