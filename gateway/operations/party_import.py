"""Adding and updating parties from a table."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from formcatalog.columns import parse_role
from formcatalog.spelling import tidy
from formcatalog.tables import Layout, Row, read_table
from gateway.errors import REFUSALS, Refusal
from gateway.home import Home
from gateway.registry.parties import Parties, PartyEdit, add_party, party_code, update_party
from gateway.store.files import read_small
from gateway.store.tables.registry import Party
from gateway.text import mail_address
from signing.pki.certificates import load_certificate

_LAYOUT = Layout(
    {
        "code": ("Код", "Код участника", "Код организации"),
        "role": ("Роль",),
        "name": ("Наименование", "Название", "Наименование организации", "Наименование участника", "Организация"),
        "email": ("Почта", "Электронная почта", "Эл. почта", "Адрес", "Адрес электронной почты", "emails"),
        "cert": ("Сертификат", "Сертификаты", "Файл сертификата", "certificate"),
        "soap_url": ("Адрес веб-сервиса",),
    },
    required=("code", "role", "name"),
)


def import_parties(home: Home, path: Path, *, dry_run: bool = False) -> dict[str, Any]:
    """An empty cell leaves what the party has, and a party that the table omits stays."""
    rows = read_table(read_small(path), _LAYOUT).rows
    if not rows:
        raise Refusal("bad_table", f"{path} lists no party.")
    done: dict[str, list[str]] = {"added": [], "changed": [], "unchanged": [], "warnings": []}
    places: dict[str, str] = {}
    with home.change(dry_run=dry_run) as change:
        known = Parties(change.session)
        for row in rows:
            if row.fault:
                raise Refusal("bad_table", f"In {row.place}, {row.fault}.")
            code, edit = party_code(row["code"]), _edit(row, path.parent)
            party = known.by_code.get(code)
            with _in_cell(row, "role"):
                role = parse_role(row["role"])
                if party and party.role != role:
                    raise Refusal("bad_table", f"{code} has the role {party.role}, and a role is never changed.")
            with _in_cell(row, "code" if edit.name else "name"):
                if code in places:
                    raise Refusal("bad_table", f"{code} already stands in {places[code]}.")
                places[code] = row.place
                if party is None:
                    kind, warnings = "added", add_party(change, code, role, edit)
                elif _alters(edit, party, known):
                    kind, warnings = "changed", update_party(change, code, edit)
                else:
                    kind, warnings = "unchanged", []
            done[kind].append(code)
            done["warnings"] += warnings
    return done


def _edit(row: Row, folder: Path) -> PartyEdit:
    with _in_cell(row, "email"):
        emails = list(dict.fromkeys(mail_address(each) for each in re.split(r"[;,\s]+", tidy(row["email"])) if each))
    with _in_cell(row, "cert"):
        names = [each.strip().replace("\\", "/") for each in re.split(r"[;\n]", row["cert"]) if each.strip()]
        certificates = [load_certificate(read_small(folder / each)) for each in names]
    return PartyEdit(tidy(row["name"]) or None, emails or None, certificates, soap_url=row["soap_url"] or None)


def _alters(edit: PartyEdit, party: Party, known: Parties) -> bool:
    stated = ((edit.name, party.name), (edit.emails, party.emails), (edit.soap_url, party.soap_url))
    new_certificates = set(edit.add_certificates) - set(known.certificates_of(party))
    return bool(new_certificates) or any(new is not None and new != old for new, old in stated)


@contextmanager
def _in_cell(row: Row, column: str) -> Iterator[None]:
    try:
        yield
    except REFUSALS as refusal:
        raise Refusal(refusal.code, f"In {row.place}, column {column}: {refusal} Nothing was imported.") from None
