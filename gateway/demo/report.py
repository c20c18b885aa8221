"""What the demo tells when it is done."""

from dataclasses import dataclass, field
from pathlib import Path

from formcatalog.dates import Period
from gateway.deadlines.standing import ObligationView
from gateway.documents.descriptions import ReceiptRow
from gateway.messages import Sentence
from gateway.operations.access import NewPassword
from gateway.results import INLINE


@dataclass(frozen=True)
class OpenedDocument:
    """A document as its recipient found it."""

    id: str
    form: str
    file: str
    party: str | None
    channel: str
    decrypted: bool
    signed_by: str | None


@dataclass(frozen=True)
class Report:
    home: Path
    folder: Path  # holds the home, the test keys, and the mail as it was received
    suite: str
    algorithms: str
    library: str | None  # the one that did GOST
    notes: list[Sentence]
    period: Period
    opened: list[OpenedDocument]
    deadline: ObligationView
    receipts: list[ReceiptRow]


@dataclass(frozen=True)
class SignIn:
    login: NewPassword = field(metadata=INLINE)
    page: str


@dataclass(frozen=True)
class Tour:
    """The report of a demo that stays up, and the ways into its site."""

    report: Report = field(metadata=INLINE)
    site: str
    logins: list[SignIn]
