"""The home's authorities and revocation data, read one CA at a time as a path needs them."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from sqlalchemy import Connection, Select, select
from sqlalchemy.exc import DBAPIError
from sqlmodel import Session

from gateway.errors import Refusal
from gateway.store.journal import table_of
from gateway.store.tables.trust import CERTIFICATE, CRL, OCSP, TrustItem
from signing.pki.certificates import Certificate, parse_certificate
from signing.pki.crls import Crl
from signing.pki.ocsp import OcspAnswer

MOST_REMEMBERED_MIB = 256
_Item = Certificate | Crl | OcspAnswer
_TABLE = table_of(TrustItem)
_PAGE = 500


class StoredTrust:
    """A `signing.pki.sources.Source`. It may outlive its session, and then reads what has been committed."""

    def __init__(self, session: Session) -> None:
        self._session, self._transaction, self._thread = session, session.get_transaction(), threading.get_ident()
        self._found: dict[tuple[str | None, str], list[Any]] = {}
        self._listed: dict[str | None, Sequence[Any]] = {}

    def authorities(self, name: str | None) -> Sequence[Certificate]:
        return self._items(name, CERTIFICATE)

    def crls(self, name: str | None) -> Sequence[Crl]:
        return self._items(name, CRL)

    def answers(self, name: str | None) -> Sequence[OcspAnswer]:
        return self._items(name, OCSP)

    def _items(self, name: str | None, kind: str) -> list[Any]:
        while (name, kind) not in self._found:
            wanted = [each.fingerprint for each in self._list(name) if each.kind == kind]
            if (items := self._load(wanted)) is not None:
                self._found[name, kind] = items
            else:  # a CRL was superseded since the listing, so list again to find its successor
                self._listed.pop(name, None)
        return self._found[name, kind]

    def _list(self, name: str | None) -> Sequence[Any]:
        if (listed := self._listed.get(name)) is None:
            query: Any = select(_TABLE.c.fingerprint, _TABLE.c.kind).where(_TABLE.c.removed_at.is_(None))
            if name is None:
                query = query.order_by(_TABLE.c.added_at, _TABLE.c.fingerprint)
            else:  # a row with no name could be any CA's
                query = query.where(_TABLE.c.name_key == name).union_all(query.where(_TABLE.c.name_key.is_(None)))
            listed = self._listed[name] = self._rows(query)
        return listed

    def _load(self, fingerprints: list[str]) -> list[_Item] | None:
        items = {each: item for each in fingerprints if (item := _remembered.get(each))}
        missing = [each for each in fingerprints if each not in items]
        query = select(_TABLE.c.fingerprint, _TABLE.c.kind, _TABLE.c.der, _TABLE.c.signed_by)
        for start in range(0, len(missing), _PAGE):
            some = _TABLE.c.fingerprint.in_(missing[start : start + _PAGE])
            for row in self._rows(query.where(some, _TABLE.c.removed_at.is_(None))):
                items[row.fingerprint] = _remembered.add(row.fingerprint, read_row(row.kind, row.der, row.signed_by))
        return [items[each] for each in fingerprints] if len(items) == len(fingerprints) else None

    def _rows(self, query: Select[Any]) -> Sequence[Any]:
        try:
            with self._connection() as connection:
                return connection.execute(query).all()
        except DBAPIError as error:
            raise Refusal("database_unavailable.trust", cause=str(error.orig).partition("\n")[0]) from error

    @contextmanager
    def _connection(self) -> Iterator[Connection]:
        is_open = self._transaction is not None and self._session.get_transaction() is self._transaction
        if is_open and threading.get_ident() == self._thread:
            self._session.flush()
            yield self._session.connection()
        else:
            with self._session.get_bind().engine.connect() as connection:
                yield connection


def read_row(kind: str, der: bytes, signed_by: str | None = None) -> _Item:
    if kind == CERTIFICATE:
        return parse_certificate(der)
    return Crl(der, signed_by) if kind == CRL else OcspAnswer(der)


class _Remembered:
    """What this process has read, by fingerprint. The daemon would otherwise read a large CRL for every batch."""

    def __init__(self) -> None:
        self._items: dict[str, _Item] = {}
        self._size = 0
        self._lock = threading.Lock()

    def get(self, fingerprint: str) -> _Item | None:
        return self._items.get(fingerprint)

    def add(self, fingerprint: str, item: _Item) -> _Item:
        with self._lock:
            if self._items.setdefault(fingerprint, item) is item:
                self._size += len(item.der)
            while self._size > MOST_REMEMBERED_MIB << 20 and self._items:
                self._size -= len(self._items.pop(next(iter(self._items))).der)
        return item


_remembered = _Remembered()
