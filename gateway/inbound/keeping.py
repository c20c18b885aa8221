"""Keeping what was opened of a message, so that a party's signature can be shown years later without our key."""

from collections.abc import Iterator, Sequence

from sqlmodel import select

from gateway.documents.evidence import record_evidence
from gateway.inbound.selection import Selection
from gateway.inbound.unwrapping.contents import Signed
from gateway.inbound.unwrapping.parts import Part
from gateway.inbound.vouching import File
from gateway.messages import Sentence
from gateway.store.blobs import Blobs, Staged
from gateway.store.journal import Change
from gateway.store.tables.documents import Delivery
from gateway.store.tables.inbound import OpenedFile, Role
from signing.buffers import Buffer, chunks


class Staging:
    """The blobs of one message. Each is written once, and goes into the store only if a row has asked for it."""

    def __init__(self, blobs: Blobs) -> None:
        self._blobs = blobs
        self._staged: dict[Buffer, Staged] = {}
        self._wanted: set[Buffer] = set()

    def stage(self, data: Buffer) -> Staged:
        if data not in self._staged:
            self._staged[data] = self._blobs.stage(chunks(data))
        return self._staged[data]

    def want(self, data: Buffer) -> Staged:
        self._wanted.add(data)
        return self.stage(data)

    def start_again(self) -> None:
        """Call it before each try at the transaction. It does the slow part of `keep` with no lock held."""
        self._wanted.clear()
        self._blobs.send_ahead(self._staged.values())

    def keep(self) -> None:
        self._blobs.keep(self._staged[each] for each in self._wanted)

    def discard(self) -> None:
        for each in self._staged.values():
            each.discard()


class Proof:
    """The signed files that stand behind one document or receipt."""

    def __init__(self, selection: Selection, file: File, role: Role, staging: Staging) -> None:
        self._file, self._staging, self.powers = file, staging, selection.powers_beside(file)
        self._entries = [*self._signed(role, file.own_signatures), *self._signed(Role.WRAPPING, file.wrapping)]
        if not file.own_signatures:
            self._entries.insert(0, (role, file.part, None, None))
        for power in self.powers:
            signatures: Sequence[bytes | None] = [each.der for each in power.signatures] or [None]
            self._entries += [(Role.POWER_OF_ATTORNEY, power, each, None) for each in signatures]
        for _, part, _, _ in self._entries:
            staging.stage(part.content)

    @property
    def warnings(self) -> list[Sentence]:
        return [Sentence("warning.power_not_checked", name=each.name) for each in self.powers]

    def record(self, change: Change, message_id: str, delivery: Delivery) -> None:
        """What an earlier message has brought already is not kept twice."""
        earlier = select(OpenedFile.sha256, OpenedFile.signature).where(OpenedFile.document_id == delivery.document_id)
        known = {(sha256, signature) for sha256, signature in change.session.exec(earlier)}
        rows = [
            OpenedFile(
                message_id=message_id,
                document_id=delivery.document_id,
                role=role,
                name=part.name,
                sha256=part.sha256,
                size=self._staging.want(part.content).size,
                signature=signature,
                signer=signer,
            )
            for role, part, signature, signer in self._entries
            if (part.sha256, signature) not in known
        ]
        if rows:
            change.record("message.opened", delivery.document_id, *rows)
        for name in dict.fromkeys(each.name for each in rows if each.role == Role.POWER_OF_ATTORNEY):
            said = Sentence("warning.power_not_checked", name=name)
            record_evidence(change, delivery, "power_of_attorney", said, message=message_id, checked=False)

    def _signed(self, role: Role, found: Sequence[Signed]) -> Iterator[tuple[Role, Part, bytes | None, str | None]]:
        for signed in found:
            signers = [each.certificate for each in signed.verification.signers if each.certificate]
            ours = [each for each in signers if each in self._file.certificates]
            yield role, signed.part, signed.der, ours[0].fingerprint if ours and signed.verification else None
