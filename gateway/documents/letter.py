"""Composing a mail message: signed first, and then encrypted."""

import secrets
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from email.utils import format_datetime
from itertools import chain
from typing import Any

from gateway.clock import MOSCOW
from signing.cms import envelopes
from signing.keys.identity import Identity
from signing.mail import mime, sealing
from signing.pki.certificates import Certificate


@dataclass
class Letter:
    sender: str
    addresses: Sequence[str]
    subject: str
    at: datetime
    headers: dict[str, str] = field(default_factory=dict)  # stand on the message and again inside the signed entity
    # Unguessable, because a delivery report is believed for quoting it.
    token: str = field(default_factory=lambda: secrets.token_hex(16))

    @property
    def message_id(self) -> str:
        return f"<{self.token}@{self.sender.rpartition('@')[2]}>"

    def envelope(self, addresses: Sequence[str]) -> dict[str, Any]:
        """What a sealed copy remembers of the letter."""
        return {"message_id": self.message_id, "token": self.token, "sender": self.sender, "addresses": list(addresses)}

    def compose(
        self,
        parts: Iterable[Iterable[bytes]],
        signer: Identity | None = None,
        recipient: Certificate | None = None,
        cipher: str | None = None,
        encrypt: envelopes.Encryptor = envelopes.encrypt,
    ) -> Iterator[bytes]:
        ours = b"".join(mime.header(name, value) for name, value in self.headers.items())
        entity: Iterable[bytes] = mime.multipart("multipart/mixed", parts)
        if signer or recipient:
            entity = chain([ours], entity)
        if signer:
            entity = sealing.signed(entity, signer, self.at)
        if recipient:
            entity = sealing.encrypted(entity, recipient, self.at, cipher, encrypt)
        yield b"".join(
            [
                mime.address_header("From", [self.sender]),
                mime.address_header("To", self.addresses) if self.addresses else b"",
                mime.header("Subject", self.subject),
                mime.header("Date", format_datetime(self.at.astimezone(MOSCOW))),
                mime.header("Message-ID", self.message_id),
                ours,
                mime.header("MIME-Version", "1.0"),
            ]
        )
        yield from entity
