"""Connections and transactions, on SQLite or PostgreSQL. Either admits one write transaction at a time."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, event, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError, IntegrityError
from sqlmodel import Session, create_engine

from gateway.errors import Refusal

LOCK_WAIT_SECONDS = 30
SILENT_SECONDS = 20
_WRITE_LOCK = 0x65646F  # "edo"
# So that a node which lost power lets go of the lock within half a minute.
_KEEPALIVES = "-c tcp_keepalives_idle=10 -c tcp_keepalives_interval=5 -c tcp_keepalives_count=3"


class Database:
    def __init__(self, url: str | None, default_file: Path) -> None:
        try:
            self.url = make_url(url or URL.create("sqlite", database=str(default_file)))
        except (ArgumentError, ValueError):
            raise Refusal("bad_settings", "Setting database.url is not a database URL.") from None
        self.is_shared = self.url.get_backend_name() in ("postgresql", "postgres")
        if not (self.is_shared or self.url.drivername == "sqlite"):
            raise Refusal("bad_settings", "Setting database.url must start with sqlite:/// or postgresql://.")
        self.engine = _postgresql(self.url) if self.is_shared else _sqlite(self.url)
        self._writer = threading.Lock()  # our own threads queue here instead of polling the database's lock

    @contextmanager
    def reading(self) -> Iterator[Session]:
        """A consistent view. Rows stay readable after the block."""
        begin = "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY" if self.is_shared else "BEGIN"
        with self._transaction(begin) as session:
            yield session

    @contextmanager
    def writing(self, *, slow: bool = False) -> Iterator[Session]:
        """The one write transaction: what is read inside it cannot change before it commits.

        PostgreSQL ends one that falls silent, unless it is `slow`, so that a frozen node cannot stop the others.
        """
        patience = f"set_config('idle_in_transaction_session_timeout', '{0 if slow else SILENT_SECONDS}s', true)"
        begin = f"SELECT {patience}, pg_advisory_xact_lock({_WRITE_LOCK})" if self.is_shared else "BEGIN IMMEDIATE"
        with self._writer, self._transaction(begin) as session:
            yield session

    @contextmanager
    def connection(self) -> Iterator[Connection]:
        """For one statement that needs no session."""
        with _explained(), self.engine.connect() as connection:
            yield connection

    def may_exist(self) -> bool:
        """False if connecting would create it."""
        return self.is_shared or Path(self.url.database or "").is_file()

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[Session]:
        with _explained(), Session(self.engine, expire_on_commit=False) as session:
            session.connection().exec_driver_sql(begin)
            yield session


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except IntegrityError:
        raise
    except DBAPIError as error:
        cause = str(error.orig).partition("\n")[0]
        raise Refusal("database_unavailable", f"The database cannot be used now: {cause}.") from error


def _sqlite(url: URL) -> Engine:
    engine = create_engine(url, connect_args={"timeout": LOCK_WAIT_SECONDS}, max_overflow=-1)
    event.listen(engine, "connect", _prepare_sqlite)
    return engine


def _prepare_sqlite(connection: sqlite3.Connection, _: object) -> None:
    connection.isolation_level = None  # we say BEGIN ourselves
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA foreign_keys = ON")
    connection.create_function("lower", 1, str.lower, deterministic=True)  # the built-in one knows only ASCII


def _postgresql(url: URL) -> Engine:
    options = f"{url.query.get('options', '')} -c lock_timeout={int(LOCK_WAIT_SECONDS * 1000)} {_KEEPALIVES}"
    try:
        engine = create_engine(
            url.set(drivername="postgresql+psycopg"),
            connect_args={"options": options, "connect_timeout": 10, "client_encoding": "utf8"},
            isolation_level="READ COMMITTED",  # a writer must see all that was committed before it got the lock
            max_overflow=-1,
            pool_pre_ping=True,
        )
    except ImportError:
        raise Refusal("bad_settings", "PostgreSQL needs the extra: pip install '.[cluster]'.") from None
    event.listen(engine, "connect", _require_utf8, insert=True)
    return engine


def _require_utf8(connection: Any, _: object) -> None:
    if (encoding := connection.info.parameter_status("server_encoding")) != "UTF8":
        raise Refusal("bad_settings", f"The database's encoding is {encoding}. Create one with ENCODING 'UTF8'.")
