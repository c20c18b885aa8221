"""Who sent an incoming document, under which form, and whether the form's row is satisfied."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from sqlmodel import Session

from formcatalog.forms import Form
from gateway.clock import moscow_date
from gateway.documents.formats import check_format, check_schema
from gateway.documents.names import form_in
from gateway.errors import Refusal
from gateway.home import Home
from gateway.inbound.contents import Contents
from gateway.registry.catalog import StoredCatalog
from gateway.registry.parties import holders_of
from gateway.store.tables.registry import Party
from schemas import safexml, xsd


@dataclass(frozen=True)
class Rejection:
    code: str
    reason: str  # in Russian: the sender reads it. It quotes no content, since a receipt is not encrypted


def senders(session: Session, contents: Contents) -> list[Party]:
    """The active parties that signed both the file and the message around it. Raises if there is none."""
    contents.signers()
    candidates: dict[str, Party] | None = None
    for verification in contents.verifications:
        signers = [each.certificate for each in verification.signers if each.certificate]
        holders = holders_of(session, signers)
        candidates = {each.code: each for each in holders if candidates is None or each.code in candidates}
        if not candidates:
            cause = (
                "did not sign the file" if holders else "signed it, and no active party has that certificate registered"
            )
            raise Refusal("unknown_signer", f"«{signers[0].name}» {cause}.")
    return list((candidates or {}).values())


def identify(
    home: Home, session: Session, contents: Contents, at: datetime, form_code: str | None
) -> tuple[Party, Form, int]:
    """The sender, the form and its revision. Raises if the document is not for us, or not from one party."""
    candidates, catalog, own = senders(session, contents), StoredCatalog(session), home.settings.gateway
    form = catalog.form(form_code or contents.header("X-EDO-Form") or _form_of(contents, catalog), moscow_date(at))
    if form.recipient != own.role:
        raise Refusal("wrong_recipient", f"{form.code} goes to the role {form.recipient}; this gateway is {own.role}.")
    if own.code and (addressee := contents.header("X-EDO-Recipient")) not in (None, own.code):
        raise Refusal("wrong_recipient", f"It was signed for {addressee}; this gateway is {own.code}.")
    candidates = [each for each in candidates if each.role == form.sender] or candidates
    if len(candidates) > 1:
        raise Refusal("ambiguous_sender", f"It could be from {' or '.join(sorted(each.code for each in candidates))}.")
    return candidates[0], form, catalog.revision_number(form.code, moscow_date(at))


def examine(home: Home, contents: Contents, stored: Path, party: Party, form: Form) -> Rejection | None:
    if party.role != form.sender:
        return Rejection("wrong_sender", f"Форму {form.code} не может направлять {party.code}.")
    if form.signature_oid and not all(form.signature_oid in each.scopes for each in contents.signers()):
        return Rejection("missing_scope", f"В сертификате подписи нет области применения {form.signature_oid}.")
    if form.encrypt and not contents.opened.was_encrypted:
        return Rejection("not_encrypted", f"Документ формы {form.code} должен быть зашифрован.")
    try:
        check_format(stored, contents.filename, form)
    except Refusal:
        return Rejection("wrong_format", f"Файл поврежден или не является файлом формата {form.format}.")
    if form.xmldsig and not _is_signed_inside(contents):
        return Rejection("bad_xmldsig", "В XML нет действительной подписи отправителя под всем документом.")
    try:
        check_schema(signed_content(contents, form), form, home.schemas_folder)
    except safexml.XmlError as error:
        where = f" (строка {error.line})" if isinstance(error, xsd.InvalidError) else ""
        return Rejection("schema_violated", f"Файл не соответствует схеме {form.xsd}{where}.")
    return None


def signed_content(contents: Contents, form: Form) -> bytes:
    """What may be handed on: where XMLDSig vouches for the file, only the element that it signs."""
    inner = contents.inner_signature if form.xmldsig or contents.verifications[0].format == "xmldsig" else None
    return b"".join(inner.content()) if inner is not None and inner.intact and inner.content else contents.data


def _is_signed_inside(contents: Contents) -> bool:
    inner = contents.inner_signature
    return bool(inner and all(each.certificate in contents.signers() for each in inner.signers))


def _form_of(contents: Contents, catalog: StoredCatalog) -> str:
    codes = {each.code for each in catalog.every_row()}
    try:
        named = safexml.scan([contents.data]).attributes.get("class", "").strip().upper()
    except safexml.XmlError:
        named = ""
    return named if named in codes else form_in(contents.filename, codes)
