"""What is wrong or doubtful in a row, judged by the row alone."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from formcatalog.errors import Remark
from formcatalog.forms import Channel, Form, Role
from formcatalog.terms import parse_term

_KNOWN_FORMATS = ("xls", "xlsx", "xml", "doc", "docx", "rtf", "rar", "zip", "7z", "pdf", "txt", "csv", "html")
_ANY_DAY = date(2020, 1, 1)


@dataclass(frozen=True)
class Flaw:
    problem: str  # a stable name, for programs
    remark: Remark
    is_error: bool = False  # no document of the form can be sent


def lint_form(form: Form) -> Iterator[Flaw]:
    yield from _errors(form)
    if form.format not in _KNOWN_FORMATS:
        yield Flaw("unknown_format", Remark("The content of {format} files cannot be checked.", format=form.format))
    if form.is_public and form.confirm:
        yield Flaw("public_confirmed", Remark("It is public, so no party is there to confirm it."))
    if form.sender == form.recipient != Role.PARTICIPANT:
        yield Flaw("sent_to_itself", Remark("Its sender and recipient are the same role."))
    if not form.retention:
        yield Flaw("no_retention", Remark("It has no retention term, so its documents are never destroyed."))
    elif form.site_access and _outlasts(form.site_access, form.retention):
        yield Flaw("access_outlasts_retention", Remark("The site would offer it for longer than the archive keeps it."))
    if form.site_access and not form.channel.is_site:
        yield Flaw("access_without_site", Remark("It has a site-access term, but does not go through the site."))
    if form.deadline and form.recipient == Role.PARTICIPANT and not form.is_public and not form.expected:
        remark = Remark("It names no expected recipients, so one document to any participant meets its deadline.")
        yield Flaw("no_expected_recipients", remark)


def _errors(form: Form) -> Iterator[Flaw]:
    if form.is_public and form.encrypt:
        remark = Remark("It is public and encrypted: there is nobody to encrypt it to.")
        yield Flaw("public_encrypted", remark, is_error=True)
    if form.xmldsig and (form.format != "xml" or not form.signature_oid):
        yield Flaw("xmldsig_impossible", Remark("XMLDSig needs the format xml and a signature OID."), is_error=True)
    if form.channel is Channel.SOAP and not form.signature_oid:
        yield Flaw("soap_unsigned", Remark("The web service knows a sender only by signature."), is_error=True)


def _outlasts(access: str, retention: str) -> bool:
    offered, kept = (parse_term(each).last_day(_ANY_DAY) or date.max for each in (access, retention))
    return offered > kept and not parse_term(retention).from_termination
