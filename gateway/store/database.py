"""Connections and transactions."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import URL, event, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError, IntegrityError
from sqlmodel import Session, create_engine

from gateway.errors import Refusal

LOCK_WAIT_SECONDS = 30


class Database:
    def __init__(self, url: str | None, default_file: Path) -> None:
        try:
            self.url = make_url(url or URL.create("sqlite", database=str(default_file)))
        except ArgumentError:
            raise Refusal("bad_settings", "Setting database.url is not a database URL.") from None
        if self.url.drivername != "sqlite":
            raise Refusal("bad_settings", "Setting database.url must start with sqlite:///.")
        self.engine = create_engine(self.url, connect_args={"timeout": LOCK_WAIT_SECONDS}, max_overflow=-1)
        event.listen(self.engine, "connect", _prepare_sqlite)
        self._writer = threading.Lock()  # our own threads queue here instead of polling SQLite's lock

    @contextmanager
    def reading(self) -> Iterator[Session]:
        """A consistent view. Rows stay readable after the block."""
        with self._transaction("BEGIN") as session:
            yield session

    @contextmanager
    def writing(self) -> Iterator[Session]:
        """The one write transaction: what is read inside it cannot change before it commits."""
        with self._writer, self._transaction("BEGIN IMMEDIATE") as session:
            yield session

    def may_exist(self) -> bool:
        """False if connecting would create it."""
        return Path(self.url.database or "").is_file()

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[Session]:
        try:
            with Session(self.engine, expire_on_commit=False) as session:
                session.connection().exec_driver_sql(begin)
                yield session
        except IntegrityError:
            raise
        except DBAPIError as error:
            raise Refusal("database_unavailable", f"The database cannot be used now: {error.orig}.") from error


def _prepare_sqlite(connection: sqlite3.Connection, _: object) -> None:
    connection.isolation_level = None  # we say BEGIN ourselves
    connection.execute("PRAGMA synchronous = FULL")
    connection.create_function("lower", 1, str.lower, deterministic=True)  # the built-in one knows only ASCII
    connection.execute("PRAGMA foreign_keys = ON")
