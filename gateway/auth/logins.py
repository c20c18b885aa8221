"""Logins with passwords, and the visits that they open."""

import re
import secrets
import threading
from datetime import timedelta
from functools import cache
from typing import Any

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError
from sqlmodel import Session, col, delete, select

from gateway.auth.tokens import Access, Caller, is_active, secret_digest
from gateway.clock import iso
from gateway.errors import Refusal
from gateway.home import Home
from gateway.registry.parties import Parties, party_code
from gateway.store.tables.access import Login, Visit
from gateway.text import printable

PASSWORD_LENGTHS = range(12, 257)
_USERNAME = re.compile(r"[\w.@-]{1,64}")
_hasher = PasswordHasher()
_hashing = threading.Semaphore(2)  # each takes 64 MiB


def login_name(party: str | None, username: str) -> str:
    username = printable(username.strip().lower())
    return f"{printable(party_code(party))}/{username}" if party and party.strip() else username.replace("/", " ")


def add_login(home: Home, party: str | None, username: str, access: Access, password: str | None) -> dict[str, Any]:
    if not _USERNAME.fullmatch(username):
        raise Refusal("bad_value", "A login is up to 64 letters, digits and the signs . @ _ -")
    name, (hashed, made) = login_name(party, username), _new_password(password)
    with home.change() as change:
        code = Parties(change.session, [party_code(party)]).active(party_code(party)).code if party else None
        if change.session.get(Login, name):
            raise Refusal("login_exists", f"The login {name} exists. `edo login reset` gives it a new password.")
        row = Login(name=name, role=access, party_code=code, password_hash=hashed, created_at=change.now)
        change.record("login.added", name, row)
    return _view(row) | {"password": made}


def reset_login(home: Home, name: str, password: str | None) -> dict[str, Any]:
    """Also enables it, and signs it out everywhere."""
    hashed, made = _new_password(password)
    with home.change() as change:
        row = _signed_out(change.session, name)
        row.password_hash, row.disabled_at = hashed, None
        change.record("login.reset", name, row)
    return _view(row) | {"password": made}


def disable_login(home: Home, name: str) -> dict[str, Any]:
    with home.change() as change:
        row = _signed_out(change.session, name)
        row.disabled_at = row.disabled_at or change.now
        change.record("login.disabled", name, row)
    return _view(row)


def list_logins(home: Home) -> list[dict[str, Any]]:
    with home.reading() as session:
        return [_view(row) for row in session.exec(select(Login).order_by(col(Login.name)))]


def sign_in(home: Home, name: str, password: str, *, staff_too: bool) -> str | None:
    """The new visit's secret. An unknown login takes as long to refuse as a wrong password."""
    with home.reading() as session:
        row = _usable(session, name)
    try:
        with _hashing:
            _hasher.verify(
                row.password_hash if row else _decoy(), password[: PASSWORD_LENGTHS.stop].encode(errors="replace")
            )
    except (VerificationError, InvalidHashError):
        return None
    if row is None or not (row.party_code or staff_too):
        return None
    secret = secrets.token_urlsafe(32)
    with home.acting_as(f"login:{name}").change() as change:
        if change.session.get_one(Login, name).password_hash != row.password_hash:  # reset meanwhile
            return None
        change.session.exec(delete(Visit).where(col(Visit.expires_at) < change.now))
        ends = change.now + timedelta(hours=home.settings.http.session_hours)
        change.session.add(Visit(secret_sha256=secret_digest(secret), login=name, expires_at=ends))
        change.record("login.signed_in", name)
    return secret


def sign_out(home: Home, secret: str) -> None:
    with home.change() as change:
        change.session.exec(delete(Visit).where(col(Visit.secret_sha256) == secret_digest(secret)))


def caller_with_visit(home: Home, secret: str) -> Caller | None:
    with home.reading() as session:
        visit = session.get(Visit, secret_digest(secret))
        row = _usable(session, visit.login) if visit and visit.expires_at > home.clock.now() else None
    return (
        Caller(Access(row.role), f"login:{row.name}", row.party_code, secret_digest(f"csrf {secret}")) if row else None
    )


def _usable(session: Session, name: str) -> Login | None:
    row = session.get(Login, name)
    return row if row and not row.disabled_at and is_active(session, row.party_code) else None


def _signed_out(session: Session, name: str) -> Login:
    if (row := session.get(Login, name)) is None:
        raise Refusal("unknown_login", f"There is no login {name}. `edo login list` shows them.")
    session.exec(delete(Visit).where(col(Visit.login) == name))
    return row


def _new_password(chosen: str | None) -> tuple[str, str | None]:
    """Its hash, and the password itself if we made it up."""
    password = secrets.token_urlsafe(12) if chosen is None else chosen
    if len(password) not in PASSWORD_LENGTHS:
        raise Refusal("bad_value", f"A password has {PASSWORD_LENGTHS[0]} to {PASSWORD_LENGTHS[-1]} characters.")
    return _hasher.hash(password), password if chosen is None else None


@cache
def _decoy() -> str:
    return _hasher.hash(secrets.token_hex())


def _view(row: Login) -> dict[str, Any]:
    return {
        "login": row.name.rpartition("/")[2],
        "party": row.party_code,
        "role": row.role,
        "created_at": iso(row.created_at),
        "disabled": bool(row.disabled_at),
    }
