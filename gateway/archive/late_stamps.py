"""Adding a time-stamp to each signature that went out while the service was down, or before one was set."""

import time
from collections.abc import Iterator
from datetime import datetime

from sqlmodel import Session, col, select

from gateway.archive.proofs.chains import Chains
from gateway.archive.proofs.items import signature_name
from gateway.home import Home
from gateway.pki.stamper import Stamper
from gateway.store.tables.documents import EarlierSignature, Signature

_PAGE = 50
_MOST_SECONDS = 30  # for one round
_Row = Signature | EarlierSignature
_Stamped = tuple[bytes, datetime]


def stamp_backlog(home: Home) -> None:
    """A signature that already has an evidence record is left as it is, since the record covers those very bytes."""
    stamper, deadline = Stamper(home.settings), time.monotonic() + _MOST_SECONDS
    for unstamped, recorded in _pages(home) if home.settings.timestamp.url else ():
        done: list[tuple[_Row, _Stamped | None]] = []
        try:
            for row in unstamped:
                if time.monotonic() > deadline:
                    return
                done.append((row, None if row.der in recorded else stamper.stamp(row.der)))
        finally:
            _save(home, done)


def _pages(home: Home) -> Iterator[tuple[list[_Row], set[bytes]]]:
    models: list[type[_Row]] = [Signature, EarlierSignature]
    for model in models:
        query = select(model).where(col(model.awaits_stamp)).order_by(col(model.signed_at).desc()).limit(_PAGE)
        while True:
            with home.reading() as session:
                page: list[_Row] = list(session.exec(query))  # type: ignore[arg-type]
                recorded = _recorded(session, page) if page else set()
            if not page:
                break
            yield page, recorded


def _recorded(session: Session, rows: list[_Row]) -> set[bytes]:
    by_name = {signature_name(each.der): each.der for each in rows}
    return {by_name[name] for name in Chains(session).places(list(by_name))}


def _save(home: Home, done: list[tuple[_Row, _Stamped | None]]) -> None:
    if not done:
        return
    with home.change() as change:
        recorded = _recorded(change.session, [row for row, _ in done])
        for before, stamped in done:
            row = _as_it_is_now(change.session, before)
            if row.der != before.der:  # the document was signed again meanwhile
                continue
            row.awaits_stamp = False
            if stamped and row.der not in recorded:
                row.der, row.stamped_at = stamped
                change.record("signature.stamped", row.document_id, row)
            else:
                change.record("signature.recorded", row.document_id, row)


def _as_it_is_now(session: Session, row: _Row) -> _Row:
    if isinstance(row, Signature):
        return session.get_one(Signature, row.document_id)
    return session.get_one(EarlierSignature, row.id)
