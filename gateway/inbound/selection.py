"""Sorting the parts of a message into documents and receipts, powers of attorney, and what is only kept."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

from gateway.clock import moscow_date
from gateway.documents.names import form_in
from gateway.documents.receipts import is_receipt
from gateway.errors import REFUSALS, Refusal
from gateway.home import Home
from gateway.inbound.unwrapping.contents import Contents, mail, unwrap
from gateway.inbound.unwrapping.parts import Nature, Part
from gateway.inbound.vouching import File, Vouching
from gateway.pki.keyring import Keyring, PrivateKeys
from gateway.pki.responders import asking_responders
from gateway.registry.catalog import StoredCatalog
from schemas import safexml
from signing.buffers import Buffer
from signing.pki.verdicts import Policy

_POWER_OF_ATTORNEY = "{urn://x-artefacts/EMCHD_1}Доверенность"


@dataclass(frozen=True)
class Selection:
    contents: Contents
    vouched: Sequence[File]  # each is a document or a receipt
    unvouched: Sequence[File]  # each could have been one
    powers: Sequence[Part]  # of attorney

    def ignored(self, taken: Sequence[File]) -> list[str]:
        """The names of all that is only kept. The text of the message has none."""
        digests = {each.part.sha256 for each in taken}
        used = {signed.der for each in taken for signed in (*each.signatures, *each.wrapping)}
        used |= {signature.der for each in self.contents.parts if each.is_opened for signature in each.signatures}
        holders = {holder for holder, signature in self.contents.signatures if signature.der in used}
        closed = (each for each in self.contents.parts if each.inside and not each.is_opened and each not in holders)
        return [each.name for each in closed if each.nature is not Nature.TEXT and each.sha256 not in digests]

    def owns_headers(self, file: File) -> bool:
        """Whether the X-EDO headers around it speak of this very file, and not of several."""
        wrapping = [each.part for each in file.wrapping[:1]]
        sharing = [each for each in self.vouched if [one.part for one in each.wrapping[:1]] == wrapping]
        documents = [each for each in sharing if not each.is_receipt]
        candidates = [each.part for each in documents if each.own_signatures] or [each.part for each in documents]
        return candidates == [file.part]

    def powers_beside(self, file: File) -> list[Part]:
        """One that lies with no document of its own is kept with them all."""
        places = {each.part.container for each in self.vouched}
        return [each for each in self.powers if each.container is file.part.container or each.container not in places]


class Selector:
    """Unwraps one message and sorts its parts. It writes nothing."""

    def __init__(self, home: Home, private_keys: PrivateKeys, at: datetime, form_code: str | None = None) -> None:
        self._home, self._private_keys, self._at, self._form_code = home, private_keys, at, form_code
        self.vouching = Vouching(home)

    def unwrap(self, raw: Buffer) -> Contents:
        with self._home.reading() as session:
            keyring = Keyring(session, self._home.settings)
        return unwrap(
            [mail(raw)],
            self._private_keys.recipients(keyring),
            Policy(asking_responders(keyring.trust, self._home.settings), self._at),
            self._home.settings.inbound.max_message_mib,
            is_document=self._is_document,
            known=self.vouching.registered_certificates,
        )

    def select(self, raw: Buffer) -> Selection:
        contents = self.unwrap(raw)
        powers = [each for each in contents.files if _is_power_of_attorney(each) and not self._form_named_by(each)]
        parts = [each for each in contents.leaves if each not in powers and self._could_be_document(each)]
        _require_distinct_names(parts)
        files = _without_copies([self.vouching.judge(contents, each) for each in parts])
        vouched, unvouched = [each for each in files if each.witnesses], [each for each in files if not each.witnesses]
        return Selection(contents, vouched, unvouched, powers)

    def _could_be_document(self, part: Part) -> bool:
        """So could a picture or a short text that is named after a form."""
        return part.is_file or (part.nature is Nature.EXTRA and bool(self._form_named_by(part)))

    def _is_document(self, contents: Contents, archive: Part) -> bool:
        """An archive stays closed if a party vouches for it and its form takes archives."""
        file = self.vouching.judge(contents, archive)
        codes = (self._form_code, file.header("X-EDO-Form"), self._form_named_by(archive)) if file.witnesses else ()
        with suppress(*REFUSALS):
            return self._catalog.form(next(filter(None, codes), ""), moscow_date(self._at)).format == "zip"
        return False

    def _form_named_by(self, part: Part) -> str | None:
        with suppress(Refusal):
            return form_in(part.name, self._form_codes)
        return None

    @cached_property
    def _catalog(self) -> StoredCatalog:
        with self._home.reading() as session:
            return StoredCatalog(session)

    @cached_property
    def _form_codes(self) -> set[str]:
        return {each.code for each in self._catalog.every_row()}


def _is_power_of_attorney(part: Part) -> bool:
    root = safexml.beginning(part.data)
    return root is not None and root.tag == _POWER_OF_ATTORNEY


def _require_distinct_names(parts: Sequence[Part]) -> None:
    """Whoever saves the files of a message keeps only one of each name. All receipts have one name, so they may."""
    seen: dict[tuple[Part | None, str, str], Part] = {}
    for part in (each for each in parts if not each.fault):
        first = seen.setdefault((part.container, part.folder, part.name.casefold()), part)
        if first.sha256 != part.sha256 and not (is_receipt(first.data) and is_receipt(part.data)):
            raise Refusal("ambiguous_message.same_name", name=part.name)


def _without_copies(files: list[File]) -> list[File]:
    """A file may come twice: zipped and plain, or beside a signature that holds it too. The plainest copy stays."""

    def is_repeated_by(file: File, other: File) -> bool:
        if file.part.sha256 != other.part.sha256 or (file.part.fault and file.part.name != other.part.name):
            return False
        if other.witnesses and not file.witnesses:
            return True
        is_same_name = file.part.name == other.part.name or not _has_own_name(file.part)
        return is_same_name and _sender_of(file) == _sender_of(other)

    kept: list[File] = []
    for file in sorted(files, key=lambda each: (not each.witnesses, not _has_own_name(each.part), each.part.depth)):
        if not any(is_repeated_by(file, each) for each in kept):
            kept.append(file)
    parts = {each.part for each in kept}
    return [each for each in files if each.part in parts]


def _has_own_name(part: Part) -> bool:
    return part.nature is not Nature.TEXT and not (part.inside and part.inside.nature is Nature.SIGNATURE)


def _sender_of(file: File) -> object:
    """Who sent it, and what they said of it."""
    said = [file.header(f"X-EDO-{name}") for name in ("Form", "Document", "Period", "Day")]
    return [each.code for each in file.parties], said
