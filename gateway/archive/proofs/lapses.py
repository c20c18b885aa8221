"""Until when each document can be proved."""

from collections.abc import Sequence
from datetime import datetime
from functools import cache
from typing import Any

from sqlmodel import Session, col, select

from gateway.archive.proofs.chains import Chains, Place, prolonged
from gateway.archive.proofs.items import signature_name
from gateway.documents.search import Found
from gateway.store.tables.documents import Signature
from gateway.store.tables.keys import OwnKey
from gateway.store.tables.registry import PartyCertificate


class Lapses:
    """A signature is provable until its certificate ends. Each stamp made before that end carries the proof further."""

    def __init__(self, session: Session) -> None:
        self._session, self._chains = session, Chains(session)
        self.certificate_end = cache(self._read_certificate_end)

    def of(self, found: Sequence[Found]) -> dict[str, datetime | None]:
        """By document. None for a destroyed one, and for one with neither a signature nor a record."""
        documents = [each for each, _ in found if not each.destroyed_at]
        columns: Any = select(Signature.document_id, Signature.signer, col(Signature.stamped_at), Signature.der)
        rows = self._session.exec(columns.where(col(Signature.document_id).in_([each.id for each in documents])))
        signatures = {row.document_id: row for row in rows}
        names = {
            each.id: signature_name(row.der) if (row := signatures.get(each.id)) and row.der else each.sha256
            for each in documents
        }
        places = self._chains.places(set(names.values()))
        ends = {each: self._end(signatures.get(each), places.get(name, [])) for each, name in names.items()}
        return {each.id: ends.get(each.id) for each, _ in found}

    def _end(self, signature: Any, places: Sequence[Place]) -> datetime | None:
        stamps = [each for chain in self._chains.of_file(places) for each in chain]
        if not (signature and (until := self.certificate_end(signature.signer))):
            return prolonged(stamps[0].valid_until, stamps) if stamps else None
        is_recorded_in_time = stamps and stamps[0].stamped_at <= until
        if signature.stamped_at and signature.stamped_at <= until and signature.der and not is_recorded_in_time:
            until = max([until, *_ends_of_own_stamps(signature.der)])
        return prolonged(until, stamps)

    def _read_certificate_end(self, fingerprint: str) -> datetime | None:
        from signing.pki.certificates import parse_certificate

        own = select(OwnKey.certificate).where(OwnKey.fingerprint == fingerprint)
        theirs = select(PartyCertificate.der).where(PartyCertificate.fingerprint == fingerprint)
        encoded = self._session.exec(own).first() or self._session.exec(theirs).first()
        return parse_certificate(encoded).not_after if encoded else None


def _ends_of_own_stamps(signature: bytes) -> list[datetime]:
    """Of the stamps inside a signature. Reading them is slow, so it is done only where no record came in time."""
    from signing.cms.signed_data import TIME_STAMP, SignedData
    from signing.cms.timestamps import Stamp
    from signing.errors import SigningError

    try:
        return [Stamp(each).service.not_after for each in SignedData(signature).signers[0].unsigned.get(TIME_STAMP, ())]
    except SigningError:  # a party's stamp that does not carry its service's certificate
        return []
