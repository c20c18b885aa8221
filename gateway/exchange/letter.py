"""The mail message that carries a document: what the recipient reads, signed and then encrypted."""

import secrets
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from email.utils import format_datetime
from itertools import chain
from string import Template
from typing import Any

from gateway.clock import MOSCOW
from gateway.exchange.addressing import Addressing
from gateway.exchange.formats import media_type
from gateway.exchange.job import Job
from gateway.store.tables.registry import Party
from signing.keys.identity import Identity
from signing.mail import mime, smime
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
    ) -> Iterator[bytes]:
        ours = b"".join(mime.header(name, value) for name, value in self.headers.items())
        entity: Iterable[bytes] = mime.multipart("multipart/mixed", parts)
        if signer or recipient:
            entity = chain([ours], entity)
        if signer:
            entity = smime.signed(entity, signer, self.at)
        if recipient:
            entity = smime.encrypted(entity, recipient, self.at, cipher)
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


def document_letter(job: Job, party: Party, way: Addressing, at: datetime) -> Letter:
    document, form = job.document, job.form
    subject = Template(way.subject_template).substitute(
        form=form.code,
        title=form.title,
        filename=document.filename,
        party=party.code,
        period=document.period or "",
        id=document.id,
    )
    headers = {
        "X-EDO-Form": form.code,
        "X-EDO-Document": document.id,
        "X-EDO-Recipient": party.code,
        "X-EDO-Period": document.period,
        "X-EDO-Replaces": document.replaces,
        "X-EDO-Ground": document.ground,
        "Disposition-Notification-To": way.sender if way.read_notice else None,
    }
    return Letter(way.sender, party.emails, subject, at, {name: text for name, text in headers.items() if text})


def document_parts(job: Job, party: Party, sender_name: str, content: Iterable[bytes]) -> Iterator[Iterable[bytes]]:
    name = job.document.filename
    yield mime.text_part(_covering_text(job, party, sender_name))
    yield mime.attachment(name, media_type(job.form), content)
    if job.signature:
        # Not application/pkcs7-signature: mail clients hide such parts as their own.
        yield mime.attachment(f"{name}.sig", "application/octet-stream", [job.signature.der])


def _covering_text(job: Job, party: Party, sender_name: str) -> str:
    document, form = job.document, job.form
    facts = {
        "Получатель": f"{party.name} ({party.code})",
        "Документ": form.title,
        "Код формы": form.code,
        "Основание": form.basis,
        "Расчетный период": document.period,
        "Взамен документа": document.replaces,
        "Файл": document.filename,
        "Электронная подпись": f"{document.filename}.sig" if job.signature else "не предусмотрена",
        "Программа для просмотра": form.viewer,
        "Номер в СЭД": document.id,
        "SHA-256": job.sent_sha256,
    }
    lines = [f"{title}: {value}" for title, value in facts.items() if value]
    if form.confirm:
        lines += ["", "Просим подтвердить получение подписанной квитанцией (edo receipt make)."]
    return "\n".join([f"{sender_name} направляет электронный документ.", "", *lines, ""])
