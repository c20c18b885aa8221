"""Adding and updating parties from a table."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime

from sqlmodel import Session

from formcatalog.spelling import tidy
from formcatalog.tables import Layout, Row, read_table
from gateway.errors import Refusal
from gateway.home import Home
from gateway.messages import Sentence
from gateway.operations.cells import in_cell
from gateway.operations.listed_files import ListedFiles
from gateway.operations.party_edits import PartyEditor
from gateway.registry.parties import PartyEdit, party_code
from gateway.registry.roles import load_roles
from gateway.results import HIDDEN
from gateway.store.files import capped
from gateway.store.tables.registry import Party
from gateway.text import mail_address, one_line, web_address
from signing.pki.certificates import Certificate, load_certificate

_LAYOUT = Layout(
    {
        "code": ("Код", "Код участника", "Код организации", "Код участника ОРЭМ", "Код контрагента", "party code"),
        "role": ("Роль", "Роль участника"),
        "name": ("Наименование", "Название", "Наименование организации", "Наименование участника"),
        "email": (
            *("Почта", "Электронная почта", "Эл. почта", "Адрес электронной почты", "Адрес эл. почты"),
            *("Электронный адрес", "Эл. адрес", "Адреса электронной почты", "emails", "mail", "email address"),
        ),
        "cert": ("Сертификат", "Сертификаты", "Файл сертификата", "Путь к сертификату", "certificate"),
        "soap_url": ("Адрес веб-сервиса",),
    },
    required=("code", "role", "name"),
    last_resort={
        "name": (
            *("Полное наименование", "Наименование полное", "Полное название", "Полное наименование организации"),
            *("Краткое наименование", "Сокращенное наименование", "Название организации", "Организация", "Контрагент"),
        ),
        "email": ("Адрес",),
    },
)
_NOTHING = ("", "-", "–", "—", "нет")
_NOTE = re.compile(r'"[^"@]*"|\([^()@]*\)')
_NAMED_ADDRESS = re.compile(r"(?P<name>[^<>\[\]]*)[<\[](?P<address>[^<>\[\]]*)[>\]]")
_DOMAIN = re.compile(r"@|[a-z0-9]\.[a-z]{2}")
_LARGEST_CERTIFICATE_MIB = 1


@dataclass(frozen=True)
class PartyImport:
    added: list[str] = field(default_factory=list)
    changed: list[str] = field(default_factory=list)
    unchanged: list[str] = field(default_factory=list)
    warnings: list[Sentence] = field(default_factory=list)
    edits: dict[str, PartyEdit] = field(default_factory=dict, metadata=HIDDEN)  # what the table says of each party


def import_parties(home: Home, data: bytes, files: ListedFiles, *, dry_run: bool = False) -> PartyImport:
    """All or nothing. An empty cell leaves what the party has, and a party that the table omits stays."""
    table = read_table(data, _LAYOUT)
    table.require_rows()
    done = PartyImport(warnings=list(map(Sentence.of, table.warnings)))
    rows: dict[str, Row] = {}
    for row in table.rows:
        code = row.read("code", party_code)
        if rows.setdefault(code, row) is not row:
            raise Refusal("bad_table.party_twice", party=code, place=row.place, earlier=rows[code].place)
        done.edits[code] = _edit(row, files)
    if dry_run:  # it keeps no writer waiting
        with home.reading() as session:
            _import_rows(session, rows, home.clock.now(), done)
    else:
        with home.change() as change:
            _import_rows(change.session, rows, change.now, done).record(change)
    return done


def _import_rows(session: Session, rows: dict[str, Row], now: datetime, done: PartyImport) -> PartyEditor:
    editor, roles = PartyEditor(session, rows.keys(), now), load_roles(session)
    for code, row in rows.items():
        party, edit = editor.party(code), done.edits[code]
        with in_cell(row, "role"):
            role = roles.parse(row["role"])
            if party and party.role != role:
                raise Refusal("bad_table.role_changed", party=code, role=party.role)
        with in_cell(row, "code" if edit.name else "name"):
            if party is None:
                done.warnings.extend(editor.add(code, role, edit))
                done.added.append(code)
            elif _alters(edit, party, editor):
                done.warnings.extend(editor.update(code, edit))
                done.changed.append(code)
            else:
                done.unchanged.append(code)
    return editor


def _edit(row: Row, files: ListedFiles) -> PartyEdit:
    with in_cell(row, "name"):
        name = one_line(tidy(row["name"]), "party's name") if tidy(row["name"]) else None
    with in_cell(row, "email"):
        emails = list(dict.fromkeys(map(mail_address, _addresses(row["email"]))))
    with in_cell(row, "cert"):
        listed = map(str.strip, re.split(r"[;\n]", row["cert"]))
        certificates = [_certificate(files, each) for each in listed if each.lower() not in _NOTHING]
    with in_cell(row, "soap_url"):
        soap_url = None if row["soap_url"].lower() in _NOTHING else web_address(row["soap_url"])
    return PartyEdit(name, emails or None, certificates, soap_url=soap_url)


def _addresses(cell: str) -> Iterator[str]:
    """Takes `Иванов, Иван <ivanov@example.ru>` too. Whatever is not plainly a person's name is given as an address."""
    for entry in (tidy(each) for each in re.split(r"[;\n]", _NOTE.sub(" ", cell))):
        words: list[str] = []
        for piece in entry.split(",") if entry.lower() not in _NOTHING else ():
            match = _NAMED_ADDRESS.fullmatch(piece.strip())
            words += (match["name"] if match else piece).split()
            if match:
                yield from (each.strip("'\"") for each in words if _DOMAIN.search(each))
                yield match["address"].removeprefix("mailto:")
                words = []
        yield from (each.removeprefix("mailto:") for each in words)


def _certificate(files: ListedFiles, listed: str) -> Certificate:
    too_large = Refusal("too_large.file", path=listed, limit=_LARGEST_CERTIFICATE_MIB)
    return load_certificate(b"".join(capped(files.content(listed), _LARGEST_CERTIFICATE_MIB << 20, too_large)))


def _alters(edit: PartyEdit, party: Party, editor: PartyEditor) -> bool:
    stated = ((edit.name, party.name), (edit.emails, party.emails), (edit.soap_url, party.soap_url))
    has_new_certificate = not all(editor.holds(party.code, each) for each in edit.add_certificates)
    return has_new_certificate or any(new is not None and new != old for new, old in stated)
