"""What is wrong or doubtful in a row, judged by the row alone."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from formcatalog.forms import Channel, Form, Role
from formcatalog.terms import parse_term

_KNOWN_FORMATS = ("xls", "xlsx", "xml", "doc", "docx", "rtf", "rar", "zip", "7z", "pdf", "txt", "csv", "html")
_ANY_DAY = date(2020, 1, 1)


@dataclass(frozen=True)
class Finding:
    code: str
    problem: str
    message: str
    severity: str = "error"  # a document of the form cannot be sent; or "warning"


def lint_form(form: Form) -> Iterator[Finding]:
    def warning(problem: str, message: str) -> Finding:
        return Finding(form.code, problem, message, "warning")

    if form.is_public and form.encrypt:
        yield Finding(form.code, "public_encrypted", "It is public and encrypted: there is nobody to encrypt it to.")
    if form.xmldsig and (form.format != "xml" or not form.signature_oid):
        yield Finding(form.code, "xmldsig_impossible", "XMLDSig needs the format xml and a signature OID.")
    if form.channel is Channel.SOAP and not form.signature_oid:
        yield Finding(form.code, "soap_unsigned", "The web service knows a sender only by signature.")
    if form.format not in _KNOWN_FORMATS:
        yield warning("unknown_format", f"The format {form.format} is not one whose content can be checked.")
    if form.is_public and form.confirm:
        yield warning("public_confirmed", "It is public, so no party is there to confirm it.")
    if form.sender == form.recipient != Role.PARTICIPANT:
        yield warning("sent_to_itself", "Its sender and recipient are the same role.")
    if not form.retention:
        yield warning("no_retention", "It has no retention term, so its documents are never destroyed.")
    elif form.site_access and _outlasts(form.site_access, form.retention):
        yield warning("access_outlasts_retention", "The site would offer it for longer than the archive keeps it.")
    if form.site_access and not form.channel.is_site:
        yield warning("access_without_site", "It has a site-access term, but does not go through the site.")
    if form.deadline and form.recipient is Role.PARTICIPANT and not form.is_public and not form.expected:
        yield warning("no_expected_recipients", "One document meets its deadline. Name the recipients with --expected.")


def _outlasts(access: str, retention: str) -> bool:
    offered, kept = (parse_term(each).last_day(_ANY_DAY) or date.max for each in (access, retention))
    return offered > kept and not parse_term(retention).from_termination
