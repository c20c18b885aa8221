"""Who a caller is, by bearer token or client certificate. Only a token's digest is stored."""

import hashlib
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from sqlmodel import Session, select

from gateway.home import Home
from gateway.pki.certificates import SHORT_ID
from gateway.pki.trust import load_trust
from gateway.registry.parties import holders_of
from gateway.store.tables.access import Token
from gateway.store.tables.registry import Party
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
    csrf: str | None = None  # forms must carry this, since a browser sends cookies and certificates by itself

    @property
    def login(self) -> str | None:
        """The name of their login, if they signed in with a password."""
        return self.actor.removeprefix("login:") if self.actor.startswith("login:") else None


ANONYMOUS = Caller(Access.ANONYMOUS, "anonymous")


def caller_with_token(home: Home, secret: str) -> Caller | None:
    with home.reading() as session:
        row = session.exec(select(Token).where(Token.secret_sha256 == secret_digest(secret))).first()
        if row is None or token_status(row, home.clock.now()) != "valid" or not is_active(session, row.party_code):
            return None
    return Caller(Access(row.role), f"token:{row.id}", row.party_code)


def caller_with_certificate(home: Home, pem: bytes) -> Caller | None:
    """The client has already proved that it holds the key. The certificate must be trusted and belong to one party."""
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


def token_status(row: Token, now: datetime) -> str:
    return "revoked" if row.revoked_at else "expired" if row.expires_at and row.expires_at <= now else "valid"
