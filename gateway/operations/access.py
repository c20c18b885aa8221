"""Giving and taking away access to the site and the API: logins and tokens."""

import re
import secrets
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta

from sqlmodel import Session, col, delete, select

from gateway.auth.logins import hash_password, is_password, login_name
from gateway.auth.tokens import Access, secret_digest, token_status
from gateway.clock import day_start
from gateway.errors import Refusal
from gateway.home import Home
from gateway.registry.parties import Parties, party_code
from gateway.results import INLINE
from gateway.store.tables.access import Login, Token, Visit
from gateway.text import one_line, printable

_USERNAME = re.compile(r"[\w.@-]{1,64}")


@dataclass(frozen=True)
class TokenView:
    id: str
    role: str
    party: str | None
    note: str
    expires_at: datetime | None
    status: str


@dataclass(frozen=True)
class NewToken:
    token: str  # shown this once: only its digest is stored
    view: TokenView = field(metadata=INLINE)


@dataclass(frozen=True)
class LoginView:
    login: str
    party: str | None
    role: str
    created_at: datetime
    disabled: bool


@dataclass(frozen=True)
class NewPassword:
    view: LoginView = field(metadata=INLINE)
    password: str | None  # only if the gateway made it up


def add_token(
    home: Home, access: Access, party: str | None = None, last_day: date | None = None, note: str = ""
) -> NewToken:
    secret = "edo_" + secrets.token_urlsafe(32)
    if last_day and last_day < home.clock.today():
        raise Refusal("past_date.token", day=last_day)
    with home.change() as change:
        row = Token(
            secret_sha256=secret_digest(secret),
            role=access,
            party_code=_active_party(change.session, party),
            note=note and one_line(note, "note"),
            created_at=change.now,
            expires_at=day_start(last_day + timedelta(days=1)) if last_day else None,
        )
        change.record("token.added", row.id, row)
    return NewToken(secret, _token_view(row, change.now))


def revoke_token(home: Home, token_id: str) -> TokenView:
    with home.change() as change:
        if (row := change.session.get(Token, printable(token_id))) is None:
            raise Refusal("unknown_token")
        row.revoked_at = row.revoked_at or change.now
        change.record("token.revoked", row.id, row)
    return _token_view(row, change.now)


def list_tokens(home: Home) -> list[TokenView]:
    with home.reading() as session:
        return [_token_view(row, home.clock.now()) for row in session.exec(select(Token).order_by(col(Token.id)))]


def add_login(home: Home, party: str | None, username: str, access: Access, password: str | None = None) -> NewPassword:
    if not _USERNAME.fullmatch(username):
        raise Refusal("bad_value.login")
    name, made_up = login_name(party, username), _made_up_unless(password)
    hashed = hash_password(made_up or password or "")
    with home.change() as change:
        code = _active_party(change.session, party)
        if change.session.get(Login, name):
            raise Refusal("login_exists", name=name)
        row = Login(name=name, role=access, party_code=code, password_hash=hashed, created_at=change.now)
        change.record("login.added", name, row)
    return NewPassword(_login_view(row), made_up)


def reset_login(home: Home, party: str | None, username: str, password: str | None = None) -> NewPassword:
    """Gives the login a new password, enables it, and signs it out everywhere."""
    made_up = _made_up_unless(password)
    hashed = hash_password(made_up or password or "")
    with home.change() as change:
        row = _signed_out(change.session, login_name(party, username))
        row.password_hash, row.disabled_at = hashed, None
        change.record("login.reset", row.name, row)
    return NewPassword(_login_view(row), made_up)


def change_own_password(home: Home, name: str, current: str, new: str) -> None:
    """Signs the login out everywhere, since the old password may be known to someone else."""
    with home.reading() as session:
        before = session.get_one(Login, name).password_hash
    if not is_password(before, current):
        raise Refusal("wrong_password")
    hashed = hash_password(new)
    with home.change() as change:
        row = _signed_out(change.session, name)
        if row.password_hash != before:  # the operator reset it meanwhile
            raise Refusal("wrong_password")
        row.password_hash = hashed
        change.record("login.password_changed", name, row)


def disable_login(home: Home, party: str | None, username: str) -> LoginView:
    with home.change() as change:
        row = _signed_out(change.session, login_name(party, username))
        row.disabled_at = row.disabled_at or change.now
        change.record("login.disabled", row.name, row)
    return _login_view(row)


def list_logins(home: Home) -> list[LoginView]:
    with home.reading() as session:
        return [_login_view(row) for row in session.exec(select(Login).order_by(col(Login.name)))]


def _active_party(session: Session, party: str | None) -> str | None:
    return Parties(session, [party_code(party)]).active(party_code(party)).code if party else None


def _made_up_unless(chosen: str | None) -> str | None:
    return secrets.token_urlsafe(12) if chosen is None else None


def _signed_out(session: Session, name: str) -> Login:
    if (row := session.get(Login, name)) is None:
        raise Refusal("unknown_login", name=name)
    session.exec(delete(Visit).where(col(Visit.login) == name))
    return row


def _token_view(row: Token, now: datetime) -> TokenView:
    return TokenView(row.id, row.role, row.party_code, row.note, row.expires_at, token_status(row, now))


def _login_view(row: Login) -> LoginView:
    return LoginView(row.name.rpartition("/")[2], row.party_code, row.role, row.created_at, bool(row.disabled_at))
