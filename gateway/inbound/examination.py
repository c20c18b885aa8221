"""Who sent an incoming document, under which form and for which period, and whether the form's row is satisfied."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from formcatalog.dates import Period, parse_date, parse_period_or_day
from formcatalog.errors import CatalogError
from formcatalog.forms import Form
from gateway.deadlines.timing import Timing, timing_of
from gateway.documents.formats import check_format, check_schema
from gateway.documents.names import form_in
from gateway.errors import Refusal
from gateway.home import Home
from gateway.inbound.unwrapping.contents import Contents
from gateway.inbound.unwrapping.parts import Nature
from gateway.inbound.vouching import File
from gateway.messages import Sentence
from gateway.registry.catalog import StoredCatalog
from gateway.registry.schedule import Schedule
from gateway.settings import GatewaySettings
from gateway.store.tables.registry import Party
from schemas import safexml, xsd


@dataclass(frozen=True)
class Rejection:
    code: str
    reason: str  # in Russian, for the sender. It quotes no content, because a receipt is not encrypted


def form_code_of(file: File, catalog: StoredCatalog, *, owns_headers: bool) -> str:
    """A signed header decides. Where it stands over several files, what each file says of itself comes first."""
    stated = file.header("X-EDO-Form")
    if stated and owns_headers:
        return stated
    codes, root = {each.code for each in catalog.every_row()}, safexml.beginning(file.part.data)
    if root is not None and (named := root.get("class", "").strip().upper()) in codes:
        return named
    for name in _names(file):
        try:
            return form_in(name, codes)
        except Refusal as refusal:
            if refusal.code != "unknown_form":
                raise
    return stated or form_in(file.part.name, codes)


def sender_of(file: File, form: Form, own: GatewaySettings) -> Party:
    """Raises if the document is not for us, or could be from more than one party."""
    if form.recipient != own.role:
        raise Refusal("wrong_recipient.role_of_gateway", form=form.code, recipient=form.recipient, role=own.role)
    if own.code and (addressee := file.header("X-EDO-Recipient")) not in (None, own.code):
        raise Refusal("wrong_recipient.signed_for_another", addressee=addressee, code=own.code)
    candidates = [each for each in file.parties if each.role == form.sender] or file.parties
    if len(candidates) > 1:
        raise Refusal("ambiguous_sender", parties=sorted(each.code for each in candidates))
    return candidates[0]


def timing_for(file: File, form: Form, schedule: Schedule, today: date, *, owns_headers: bool) -> Timing:
    """What the party signed outranks a name: first the day inside the XML, then a header. Raises `bad_period`."""
    stated, warnings = _stated_period(file, form)
    if not owns_headers and isinstance(stated, date):
        stated = None  # one day cannot stand for several files
    given = (_day_in_xml(file.part.data) if form.daily else None) or (stated if owns_headers else None)
    named = _named_timing(file, form, schedule, today)
    if not given and named:
        return replace(named, warnings=(*named.warnings, *warnings))
    timing = timing_of(schedule, form, file.part.name, given or stated, today)
    if timing.day and (
        others := {named and named.day, stated if isinstance(stated, date) else None} - {None, timing.day}
    ):
        warnings.append(Sentence("warning.days_differ", name=file.part.name, day=timing.day, other=others.pop()))
    return replace(timing, warnings=(*timing.warnings, *warnings))


def examine(home: Home, contents: Contents, file: File, stored: Path, party: Party, form: Form) -> Rejection | None:
    signers = [each.certificate for each in file.witnesses if each.party.code == party.code]
    if party.role != form.sender:
        return Rejection("wrong_sender", f"Форму {form.code} не может направлять {party.code}.")
    if form.signature_oid and not any(form.signature_oid in each.scopes for each in signers):
        return Rejection("missing_scope", f"В сертификате подписи нет области применения {form.signature_oid}.")
    if form.encrypt and not file.part.was_encrypted:
        return Rejection("not_encrypted", f"Документ формы {form.code} должен быть зашифрован.")
    try:
        check_format(stored, file.part.name, form)
    except Refusal:
        return Rejection("wrong_format", f"Файл поврежден или не является файлом формата {form.format}.")
    if (form.xsd or form.xmldsig) and len(file.part.data) > safexml.MAX_TREE_MIB << 20:
        return Rejection("too_large", f"XML формы {form.code} должен быть не больше {safexml.MAX_TREE_MIB} МиБ.")
    if form.xmldsig and not _is_signed_inside(contents, file):
        return Rejection("bad_xmldsig", "В XML нет действительной подписи отправителя под всем документом.")
    try:
        check_schema(signed_content(contents, file, form), form, home.schemas_folder)
    except safexml.XmlError as error:
        where = f" (строка {error.line})" if isinstance(error, xsd.InvalidError) else ""
        return Rejection("schema_violated", f"Файл не соответствует схеме {form.xsd}{where}.")
    return None


def signed_content(contents: Contents, file: File, form: Form) -> bytes:
    """What may be handed on. Where XMLDSig vouches for the file, that is only the element that it signs."""
    if form.xmldsig or file.signatures[0].der is None:
        for inner in (each.verification for each in contents.signatures_within(file.part, is_vouched_for=True)):
            if inner.intact and inner.content:
                return b"".join(inner.content())
    return file.part.data


def _is_signed_inside(contents: Contents, file: File) -> bool:
    inner = [each.verification for each in contents.signatures_within(file.part, is_vouched_for=True)]
    return any(each and all(one.certificate in file.trusted_signers for one in each.signers) for each in inner)


def _names(file: File) -> list[str]:
    """Its own, and then those of the archives around it."""
    return [file.part.name, *(each.name for each in file.wrappings if each.nature is Nature.ZIP)]


def _named_timing(file: File, form: Form, schedule: Schedule, today: date) -> Timing | None:
    for name in _names(file):
        with suppress(Refusal):
            if (timing := timing_of(schedule, form, name, None, today)).source == "name":
                return timing
    return None


def _stated_period(file: File, form: Form) -> tuple[Period | date | None, list[Sentence]]:
    text = (file.header("X-EDO-Day") if form.daily else None) or file.header("X-EDO-Period")
    try:
        return (parse_period_or_day(text) if text else None), []
    except CatalogError:
        return None, [Sentence("warning.period_unreadable", text=text)]


def _day_in_xml(data: bytes) -> date | None:
    """Meter data (макет 80020) states its day as `<datetime><day>20270111</day></datetime>`."""
    root = safexml.beginning(data)
    text = (root.findtext("{*}datetime/{*}day") or "").strip() if root is not None else ""
    try:
        return parse_date(re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text)) if text else None
    except CatalogError:
        raise Refusal("bad_period.day_in_xml") from None
