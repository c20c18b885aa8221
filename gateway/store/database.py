"""Connections and transactions, on SQLite or PostgreSQL. Either admits one write transaction at a time."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import URL, Connection, Engine, event, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError, IntegrityError
from sqlmodel import Session, create_engine

from gateway.errors import Refusal
from gateway.store.postgresql import Server, is_postgresql, pooler_refusal, set_config

LOCK_WAIT_SECONDS = 30
SILENT_SECONDS = 20
_GIVE_WAY_SECONDS = 0.1
_WRITE_LOCK = 0x65646F  # "edo"


class Database:
    def __init__(self, url: str | None, default_file: Path) -> None:
        self.server = Server(url, LOCK_WAIT_SECONDS) if url and is_postgresql(url) else None
        self.is_shared = self.server is not None
        self.engine = self.server.engine() if self.server else _sqlite(url, default_file)
        self._writer = threading.Lock()  # our own threads queue here instead of polling the database's lock
        self._nobody_writes = threading.Event()
        self._nobody_writes.set()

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
        with self._writer, self._transaction(_take_lock(slow) if self.is_shared else "BEGIN IMMEDIATE") as session:
            self._nobody_writes.clear()
            try:
                yield session
            finally:
                self._nobody_writes.set()

    def give_way(self) -> None:
        """Pauses a busy thread briefly while another thread of this process holds the write transaction.

        Threads share one interpreter. Without this the holder would get only its share of it, and every other process
        and node would wait that much longer.
        """
        self._nobody_writes.wait(_GIVE_WAY_SECONDS)

    @contextmanager
    def connection(self) -> Iterator[Connection]:
        """For one statement that needs no session."""
        with _errors_as_refusals(), self.engine.connect() as connection:
            yield connection

    def may_exist(self) -> bool:
        """False if connecting would create it."""
        return self.is_shared or Path(self.engine.url.database or "").is_file()

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[Session]:
        with _errors_as_refusals(), Session(self.engine, expire_on_commit=False) as session:
            session.connection().exec_driver_sql(begin)
            yield session


def _take_lock(slow: bool) -> str:
    """The limits are set in the transaction itself, so that they hold behind a pooler too."""
    limits = {
        "lock_timeout": f"{int(LOCK_WAIT_SECONDS * 1000)}",
        "idle_in_transaction_session_timeout": f"{0 if slow else SILENT_SECONDS}s",
    }
    return f"SELECT {set_config(limits, local=True)}, pg_advisory_xact_lock({_WRITE_LOCK})"


@contextmanager
def _errors_as_refusals() -> Iterator[None]:
    try:
        yield
    except IntegrityError:
        raise
    except DBAPIError as error:
        cause = str(error.orig)
        raise pooler_refusal(cause) or Refusal("database_unavailable", cause=cause.partition("\n")[0]) from error


def _sqlite(url: str | None, default_file: Path) -> Engine:
    try:
        parsed = make_url(url or URL.create("sqlite", database=str(default_file)))
    except (ArgumentError, ValueError):
        raise Refusal("bad_settings.database_url") from None
    if parsed.drivername != "sqlite":
        raise Refusal("bad_settings.database_url")
    engine = create_engine(parsed, connect_args={"timeout": LOCK_WAIT_SECONDS}, max_overflow=-1)
    event.listen(engine, "connect", _prepare_sqlite)
    return engine


def _prepare_sqlite(connection: sqlite3.Connection, _: object) -> None:
    connection.isolation_level = None  # we say BEGIN ourselves
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA foreign_keys = ON")
    connection.create_function("lower", 1, str.lower, deterministic=True)  # the built-in one knows only ASCII
