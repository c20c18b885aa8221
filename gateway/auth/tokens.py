"""Who a caller is, by bearer token or client certificate. Only a token's digest is stored."""

import hashlib
import secrets
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from enum import StrEnum
from typing import Any

from sqlmodel import Session, col, select

from gateway.clock import day_start, iso
from gateway.errors import Refusal
from gateway.home import Home
from gateway.pki.certificates import SHORT_ID
from gateway.pki.trust import load_trust
from gateway.registry.parties import Parties, holders_of
from gateway.store.tables.access import Token
from gateway.store.tables.registry import Party
from gateway.text import one_line, printable
from signing.errors import SigningError
from signing.pki.certificates import load_certificate


class Access(StrEnum):
    ANONYMOUS = "anonymous"
    PARTY = "party"
    SUBMITTER = "submitter"
    AUDITOR = "auditor"
    OPERATOR = "operator"


@dataclass(frozen=True)
class Caller:
    """Who is asking. `actor` is the name that the journal gives them."""

    access: Access
    actor: str
    party_code: str | None = None
    csrf: str | None = None  # what their forms must carry, where the browser sends the credential by itself


ANONYMOUS = Caller(Access.ANONYMOUS, "anonymous")


def add_token(
    home: Home, access: Access, party_code: str | None = None, last_day: date | None = None, note: str = ""
) -> dict[str, Any]:
    secret = "edo_" + secrets.token_urlsafe(32)
    if last_day and last_day < home.clock.today():
        raise Refusal("past_date", f"{last_day} is in the past, so the token would never work.")
    with home.change() as change:
        if party_code:
            Parties(change.session, [party_code]).active(party_code)
        row = Token(
            secret_sha256=secret_digest(secret),
            role=access,
            party_code=party_code,
            note=note and one_line(note, "note"),
            created_at=change.now,
            expires_at=day_start(last_day + timedelta(days=1)) if last_day else None,
        )
        change.record("token.added", row.id, row)
    return {"token": secret, **_view(row, change.now)}


def revoke_token(home: Home, token_id: str) -> dict[str, Any]:
    with home.change() as change:
        if (row := change.session.get(Token, printable(token_id))) is None:
            raise Refusal("unknown_token", "There is no token with that id. `edo token list` shows them.")
        row.revoked_at = row.revoked_at or change.now
        change.record("token.revoked", row.id, row)
    return _view(row, change.now)


def list_tokens(home: Home) -> list[dict[str, Any]]:
    with home.reading() as session:
        return [_view(row, home.clock.now()) for row in session.exec(select(Token).order_by(col(Token.id)))]


def caller_with_token(home: Home, secret: str) -> Caller | None:
    with home.reading() as session:
        row = session.exec(select(Token).where(Token.secret_sha256 == secret_digest(secret))).first()
        if row is None or _status(row, home.clock.now()) != "valid" or not is_active(session, row.party_code):
            return None
    return Caller(Access(row.role), f"token:{row.id}", row.party_code)


def caller_with_certificate(home: Home, pem: bytes) -> Caller | None:
    """For a certificate whose key the client has proved to hold. It must be trusted, and one party's alone."""
    try:
        certificate = load_certificate(pem)
        with home.reading() as session:
            holders = holders_of(session, [certificate])
            if len(holders) != 1:
                return None
            load_trust(session, home.settings).require(certificate, home.clock.now())
    except SigningError:
        return None
    secret = home.settings.http.proxy_secret
    csrf = secret_digest(f"csrf {secret and secret.get_secret_value()} {certificate.fingerprint}")
    return Caller(Access.PARTY, f"certificate:{certificate.fingerprint[:SHORT_ID]}", holders[0].code, csrf)


def is_active(session: Session, party_code: str | None) -> bool:
    return party_code is None or session.get_one(Party, party_code).active


def secret_digest(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()  # 256 random bits need no slow hash


def _status(row: Token, now: datetime) -> str:
    return "revoked" if row.revoked_at else "expired" if row.expires_at and row.expires_at <= now else "valid"


def _view(row: Token, now: datetime) -> dict[str, Any]:
    return {
        "id": row.id,
        "role": row.role,
        "party": row.party_code,
        "note": row.note,
        "expires_at": row.expires_at and iso(row.expires_at),
        "status": _status(row, now),
    }
