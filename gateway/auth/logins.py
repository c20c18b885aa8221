"""Checking a login's password. A visit is one signed-in browser or script, known by a secret in its cookie."""

import secrets
import threading
from datetime import timedelta
from functools import cache

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError
from sqlmodel import Session, col, delete

from gateway.auth.tokens import Access, Caller, is_active, secret_digest
from gateway.errors import Refusal
from gateway.home import Home
from gateway.registry.parties import party_code
from gateway.store.tables.access import Login, Visit
from gateway.text import printable

PASSWORD_LENGTHS = range(12, 257)
_hasher = PasswordHasher()
_hashing = threading.Semaphore(2)  # hashing one password takes 64 MiB


def login_name(party: str | None, username: str) -> str:
    username = printable(username.strip().lower())
    return f"{printable(party_code(party))}/{username}" if party and party.strip() else username.replace("/", " ")


def hash_password(password: str) -> str:
    if len(password) not in PASSWORD_LENGTHS:
        raise Refusal("bad_value.password", least=PASSWORD_LENGTHS[0], most=PASSWORD_LENGTHS[-1])
    with _hashing:
        return _hasher.hash(password)


def is_password(hashed: str, password: str) -> bool:
    try:
        with _hashing:
            return _hasher.verify(hashed, password[: PASSWORD_LENGTHS.stop].encode(errors="replace"))
    except (VerificationError, InvalidHashError):
        return False


def sign_in(home: Home, name: str, password: str, *, staff_too: bool) -> str | None:
    """Opens a visit and returns its secret, or None. An unknown login takes as long to refuse as a wrong password."""
    with home.reading() as session:
        row = _usable(session, name)
    if not is_password(row.password_hash if row else _decoy(), password):
        return None
    if row is None or not (row.party_code or staff_too):
        return None
    secret = secrets.token_urlsafe(32)
    with home.acting_as(f"login:{name}").change() as change:
        if change.session.get_one(Login, name).password_hash != row.password_hash:  # it was reset meanwhile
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


@cache
def _decoy() -> str:
    return _hasher.hash(secrets.token_hex())
