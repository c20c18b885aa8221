"""Importing parties from an upload. Its first file is the table, and the others are certificates."""

from collections.abc import Sequence
from dataclasses import dataclass

from gateway.home import Home
from gateway.messages import Sentence
from gateway.operations.applying_once import Outcome, apply_once
from gateway.operations.listed_files import UploadedFiles
from gateway.operations.parties import PartyView, show_parties
from gateway.operations.party_import import PartyImport, import_parties
from gateway.operations.uploads import UploadSet
from gateway.pki.certificates import CertificateSummary, summarise
from gateway.registry.parties import PartyEdit
from gateway.results import Warned


@dataclass(frozen=True)
class ImportedParty:
    code: str
    before: PartyView | None  # None for a new party
    edit: PartyEdit
    new_certificates: Sequence[CertificateSummary]


def preview_parties(home: Home, files: UploadSet) -> PartyImport:
    return _import(home, files, dry_run=True)


def imported_parties(home: Home, preview: PartyImport, codes: Sequence[str]) -> list[ImportedParty]:
    """Some of the parties of a preview, each beside what it is now."""
    added = set(preview.added)
    standing = {each.code: each for each in show_parties(home, [code for code in codes if code not in added])}
    return [_compared(code, standing.get(code), preview.edits[code]) for code in codes]


def apply_parties(home: Home, files: UploadSet) -> Outcome:
    def apply() -> Outcome:
        done = _import(home, files, dry_run=False)
        summary = Sentence("phrase.parties_imported", added=len(done.added), changed=len(done.changed))
        return Warned(summary, done.warnings)

    return apply_once(files, apply)


def _import(home: Home, files: UploadSet, *, dry_run: bool) -> PartyImport:
    (_, table), *others = ((name, files.path(number).read_bytes()) for number, name in enumerate(files.names))
    return import_parties(home, table, UploadedFiles(others), dry_run=dry_run)


def _compared(code: str, before: PartyView | None, edit: PartyEdit) -> ImportedParty:
    in_use = {each.summary.fingerprint for each in before.certificates if each.status != "retired"} if before else ()
    new = [summarise(each) for each in edit.add_certificates if each.fingerprint not in in_use]
    return ImportedParty(code, before, edit, new)
