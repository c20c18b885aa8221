"""Connecting to PostgreSQL, directly or through a pooler such as PgBouncer."""

import re
from typing import Any

from sqlalchemy import Engine, event, make_url
from sqlalchemy.exc import ArgumentError
from sqlmodel import create_engine

from gateway.errors import Refusal

_URL = re.compile(r"postgres(ql)?(\+\w+)?://")
_KEYWORDS = re.compile(r"\s*\w+\s*=")
_UNKNOWN_PARAMETER = re.compile(r'invalid (?:URI query parameter:|connection option) "([a-z_]+)"')
_STARTUP_PARAMETER = re.compile(r"unsupported startup parameter(?: in options)?: (\w+)")
# With these, either end notices within half a minute that the other has lost power.
_OUR_KEEPALIVES = {"keepalives_idle": 10, "keepalives_interval": 5, "keepalives_count": 3, "tcp_user_timeout": 30_000}
_SERVER_KEEPALIVES = {"tcp_keepalives_idle": "10", "tcp_keepalives_interval": "5", "tcp_keepalives_count": "3"}


def is_postgresql(url: str) -> bool:
    return bool(_URL.match(url) or _KEYWORDS.match(url))


class Server:
    """`url` is anything that libpq takes: a URL, or keywords with values."""

    def __init__(self, url: str, lock_wait_seconds: float) -> None:
        given = _parameters(url)
        # Of several hosts, only the primary will do.
        primary = {"target_session_attrs": "read-write"} if "," in given.get("host", given.get("hostaddr", "")) else {}
        self.parameters = {"connect_timeout": 10, **_OUR_KEEPALIVES, **primary, **given, "client_encoding": "utf8"}
        self.is_pooled = False  # known once a connection has been made
        self._session_settings = {"lock_timeout": f"{int(lock_wait_seconds * 1000)}", **_SERVER_KEEPALIVES}

    def engine(self) -> Engine:
        engine = create_engine(
            "postgresql+psycopg://",
            connect_args=self.parameters,
            isolation_level="READ COMMITTED",  # a writer must see all that was committed before it got the lock
            max_overflow=-1,
            pool_pre_ping=True,
        )
        event.listen(engine, "connect", self._prepare, insert=True)
        return engine

    def _prepare(self, connection: Any, _: object) -> None:
        if (encoding := connection.info.parameter_status("server_encoding")) != "UTF8":
            raise Refusal("bad_settings.database_encoding", encoding=encoding)
        # A pooler makes up the process id that it tells its client.
        self.is_pooled = connection.execute("SELECT pg_backend_pid()").fetchone()[0] != connection.info.backend_pid
        if self.is_pooled:  # the next transaction may get another session, so nothing can be left in this one
            connection.prepare_threshold = None
        else:
            connection.execute(f"SELECT {set_config(self._session_settings, local=False)}")
        connection.commit()


def set_config(settings: dict[str, str], *, local: bool) -> str:
    """The columns of a SELECT that applies our own constant settings, to the transaction or to the session."""
    return ", ".join(f"set_config('{name}', '{value}', {local})" for name, value in settings.items())


def pooler_refusal(error: str) -> Refusal | None:
    """What to change, if the error is PgBouncer's objection to how it is used."""
    if "statement pooling mode" in error:
        return Refusal("bad_settings.pool_mode")
    if found := _STARTUP_PARAMETER.search(error):
        return Refusal("bad_settings.pooler_parameter", parameter=found[1])
    return None


def _parameters(url: str) -> dict[str, Any]:
    try:
        from psycopg import ProgrammingError
        from psycopg.conninfo import conninfo_to_dict
    except ImportError:
        raise Refusal("bad_settings.cluster_extra", feature="PostgreSQL") from None
    try:
        parameters = conninfo_to_dict(_URL.sub("postgresql://", url, count=1) if _URL.match(url) else url)
        if re.fullmatch(r"[\d,]*", str(parameters.get("port", ""))):
            return parameters
    except (ProgrammingError, UnicodeError) as error:  # its text may quote the password
        if found := _UNKNOWN_PARAMETER.search(str(error)):
            raise Refusal("bad_settings.database_parameter", parameter=found[1]) from None
    return _loose_parameters(url)


def _loose_parameters(url: str) -> dict[str, Any]:
    """The first release took a password with a bare % or /, which libpq does not."""
    try:
        parsed = make_url(url)
    except (ArgumentError, ValueError):
        raise Refusal("bad_settings.database_url") from None
    return {**parsed.translate_connect_args(username="user", database="dbname"), **parsed.query}
