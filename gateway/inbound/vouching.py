"""Which registered party vouches for a file.

The file's own signature decides. A file with none takes the signature of the nearest signed message or archive
around it. Only an intact and trusted signature counts, made with a certificate that an active party has registered.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from sqlmodel import col, select

from gateway.documents.receipts import is_receipt
from gateway.errors import AnyRefusal, Refusal
from gateway.home import Home
from gateway.inbound.headers import text_of
from gateway.inbound.unwrapping.ambiguity import require_one_header
from gateway.inbound.unwrapping.contents import Contents, Signed
from gateway.inbound.unwrapping.parts import Nature, Part
from gateway.messages import Sentence
from gateway.registry.parties import holders_of
from gateway.store.tables.registry import Party, PartyCertificate
from signing.mail.entities import Entity
from signing.pki.certificates import Certificate, parse_certificate
from signing.pki.verdicts import Signer


@dataclass(frozen=True)
class Witness:
    """One signer who vouches for a file on behalf of one party."""

    party: Party
    certificate: Certificate
    signer: Signer
    signed: Signed


@dataclass(frozen=True)
class File:
    """A part that could be a document or a receipt, and what its signatures say."""

    part: Part
    signatures: Sequence[Signed]  # those that decide
    witnesses: Sequence[Witness]  # empty unless a party vouches for it
    wrapping: Sequence[Signed]  # that party's signatures of a message or archive around it
    certificates: Sequence[Certificate]  # that party's, in the signatures and in the wrapping
    warnings: Sequence[Sentence]

    @cached_property
    def is_receipt(self) -> bool:
        return is_receipt(self.part.data)

    @property
    def own_signatures(self) -> list[Signed]:
        return [each for each in self.signatures if each.part is self.part]

    @property
    def wrappings(self) -> list[Part]:
        """The parts around it, nearest first, up to the one that the party signed if there is one."""
        around = list(self.part.wrappings())
        return around[: around.index(self.wrapping[0].part) + 1] if self.wrapping else around

    @property
    def parties(self) -> list[Party]:
        return list({each.party.code: each.party for each in self.witnesses}.values())

    @property
    def trusted_signers(self) -> list[Certificate]:
        """Whether or not a party has registered them."""
        signers = (signer for each in self.signatures for signer in each.verification.signers)
        return [each.certificate for each in signers if each.trusted and each.certificate]

    @property
    def fault(self) -> AnyRefusal | None:
        """Why it cannot be taken."""
        part = self.part
        if part.doubt or (part.fault and not (self.witnesses and part.nature is Nature.ZIP)):
            return part.doubt or part.fault  # a damaged zip that a party signed goes on, and is rejected as such
        if self.witnesses:
            is_proved = not part.has_stray_characters or self.witnesses[0].signed.part is part
            return None if is_proved else Refusal("ambiguous_message.base64", name=part.name)
        if trusted := self.trusted_signers:
            return Refusal("unknown_signer.unregistered", signer=trusted[0].name)
        faults = filter(None, (each.verification.fault for each in self.signatures))
        return next(faults, Refusal("not_signed.file", name=part.name))

    @property
    def signed_entities(self) -> list[Entity]:
        """The MIME entities around it that the party signed, nearest first. No other headers are believed."""
        within = self.wrappings if self.wrapping else []
        # What lies within another's signature is that signer's word, even if the party has signed it over again.
        start = max((place + 1 for place, each in enumerate(within[:-1]) if each.signatures), default=0)
        return [each.entity for each in within[start:] if each.nature is Nature.MAIL]

    def header(self, name: str) -> str | None:
        for entity in self.signed_entities:
            require_one_header(entity, name)
            if text := text_of(entity, name):
                return text
        return None


class Vouching:
    """Asks the registry about the signers of one message."""

    def __init__(self, home: Home) -> None:
        self._home = home
        self._holders: dict[Certificate, list[Party]] = {}
        self._registered: list[Certificate] | None = None

    def judge(self, contents: Contents, part: Part) -> File:
        deciding = contents.signatures_of(part)
        # Anyone on the way can add a signature outside the party's. That must not undo what the party signed.
        if not deciding or (not self._witnesses(deciding) and contents.was_signed_later(part)):
            deciding = self._in_place_of_its_own(contents, part)
        witnesses = self._witnesses(deciding)
        wrapping: list[Signed] = []
        outside: list[Witness] = []
        for outer in part.wrappings() if witnesses else ():
            if outside := _of_same_parties(self._witnesses(contents.signatures_of(outer)), witnesses):
                witnesses, wrapping = _of_same_parties(witnesses, outside), contents.signatures_of(outer)
                break
        warnings = _warnings(contents, part, deciding, witnesses) if witnesses else []
        return File(
            part, deciding, witnesses, wrapping, [each.certificate for each in (*witnesses, *outside)], warnings
        )

    def registered_certificates(self) -> list[Certificate]:
        if self._registered is None:
            with self._home.reading() as session:
                in_use = select(PartyCertificate.der).where(col(PartyCertificate.retired_at).is_(None))
                self._registered = [parse_certificate(each) for each in session.exec(in_use)]
        return self._registered

    def _in_place_of_its_own(self, contents: Contents, part: Part) -> list[Signed]:
        """The signatures around it, or its XMLDSig.

        XMLDSig is a file's own signature too. But it does not cover every byte, and XML may carry that of a third
        party. So it decides only if nothing else is signed, or if it names a party that the wrapping does not.
        """
        around, within = contents.signatures_around(part), contents.signatures_within(part)
        outer, inner = ({each.party.code for each in self._witnesses(found)} for found in (around, within))
        return within if not around or (inner and inner.isdisjoint(outer)) else around

    def _witnesses(self, signatures: Sequence[Signed]) -> list[Witness]:
        return [
            Witness(party, signer.certificate, signer, signed)
            for signed in signatures
            if signed.der or signed.verification.intact  # XMLDSig signers may each cover other content
            for signer in signed.verification.signers
            if signer.trusted and signer.certificate
            for party in self._holders_of(signer.certificate)
        ]

    def _holders_of(self, certificate: Certificate) -> list[Party]:
        if certificate not in self._holders:
            with self._home.reading() as session:
                self._holders[certificate] = holders_of(session, [certificate])
        return self._holders[certificate]


def _of_same_parties(witnesses: list[Witness], others: list[Witness]) -> list[Witness]:
    codes = {each.party.code for each in others}
    return [each for each in witnesses if each.party.code in codes]


def _warnings(contents: Contents, part: Part, deciding: list[Signed], witnesses: list[Witness]) -> list[Sentence]:
    """About the signatures that were there and did not count."""
    found = []
    for signer in (each for signed in deciding for each in signed.verification.signers):
        name = signer.certificate.name if signer.certificate else "?"
        if signer.fault:
            found.append(Sentence("warning.cosignature_invalid", name=part.name, signer=name, cause=signer.fault))
        elif not any(each.certificate == signer.certificate for each in witnesses):
            found.append(Sentence("warning.cosigner_unregistered", name=part.name, signer=name))
    around = (each.verification.fault for each in contents.signatures_around(part) if each not in deciding)
    if any(fault and fault.code == "content_altered" for fault in around):
        found.append(Sentence("warning.wrapping_altered", name=part.name))
    return found
