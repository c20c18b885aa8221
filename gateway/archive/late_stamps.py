"""Time-stamping the signatures that went out while the service was down."""

import time
from collections.abc import Iterator
from datetime import datetime

from sqlmodel import col, select

from gateway.home import Home
from gateway.pki.stamper import Stamper
from gateway.store.tables.documents import Signature

_PAGE = 50
_MOST_SECONDS = 30  # to one round of catching up


def stamp_backlog(home: Home) -> None:
    stamper, deadline = Stamper(home.settings), time.monotonic() + _MOST_SECONDS
    for unstamped in _pages(home) if home.settings.timestamp.url else ():
        stamped = []
        try:
            for row in unstamped:
                if time.monotonic() > deadline:
                    return
                stamped.append((row, *stamper.stamp(row.der)))
        finally:
            _save(home, stamped)


def _pages(home: Home) -> Iterator[list[Signature]]:
    query = select(Signature).where(col(Signature.awaits_stamp)).order_by(col(Signature.signed_at).desc()).limit(_PAGE)
    while True:
        with home.reading() as session:
            page = list(session.exec(query))
        if not page:
            return
        yield page


def _save(home: Home, stamped: list[tuple[Signature, bytes, datetime]]) -> None:
    if not stamped:
        return
    with home.change() as change:
        for before, der, at in stamped:
            row = change.session.get_one(Signature, before.document_id)
            if row.der == before.der:
                row.der, row.stamped_at, row.awaits_stamp = der, at, False
                change.record("signature.stamped", row.document_id, row)
