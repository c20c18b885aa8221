"""Bearer tokens for the API. Only a token's digest is stored."""

import hashlib
import secrets
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from sqlmodel import select

from gateway.home import Home
from gateway.registry.parties import Parties
from gateway.store.tables.registry import Party, Token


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


ANONYMOUS = Caller(Access.ANONYMOUS, "anonymous")


def add_token(home: Home, access: Access, party_code: str | None = None) -> dict[str, Any]:
    secret = "edo_" + secrets.token_urlsafe(32)
    with home.change() as change:
        if party_code:
            Parties(change.session, [party_code]).active(party_code)
        row = Token(secret_sha256=_digest(secret), role=access, party_code=party_code, created_at=change.now)
        change.record("token.added", row.id, row)
    return {"token": secret, "id": row.id, "role": access, "party": party_code}


def caller_with_token(home: Home, secret: str) -> Caller | None:
    with home.reading() as session:
        row = session.exec(select(Token).where(Token.secret_sha256 == _digest(secret))).first()
        if row is None or (row.party_code and not session.get_one(Party, row.party_code).active):
            return None
    return Caller(Access(row.role), f"token:{row.id}", row.party_code)


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()  # 256 random bits need no slow hash
