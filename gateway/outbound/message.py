"""The mail message that carries a document: its headers, its covering text and its attachments."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from string import Template

from gateway.channels.addressing import Heading
from gateway.documents.formats import media_type
from gateway.documents.letter import Letter
from gateway.outbound.job import Job
from gateway.store.tables.registry import Party
from signing.mail import mime


def document_letter(job: Job, party: Party, heading: Heading, at: datetime) -> Letter:
    document, form = job.document, job.form
    subject = Template(heading.subject_template).substitute(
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
        "X-EDO-Day": document.day and document.day.isoformat(),
        "X-EDO-Replaces": job.replaces,
        "X-EDO-Ground": document.ground,
        "Disposition-Notification-To": heading.sender if heading.read_notice else None,
    }
    return Letter(heading.sender, party.emails, subject, at, {name: text for name, text in headers.items() if text})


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
        "За сутки": document.day and f"{document.day:%d.%m.%Y}",
        "Взамен документа": job.replaces,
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
