"""Checkpoints: signed statements of the journal's last entry.

Someone who rewrites the whole journal cannot make it agree with a checkpoint that is kept out of their reach.
"""

import base64
import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from sqlmodel import Session, func, select

from gateway.alerts.raising import Notice, raise_new
from gateway.clock import iso
from gateway.errors import Refusal
from gateway.home import Home
from gateway.pki.keyring import PrivateKeys
from gateway.pki.statements import StatementSigner
from gateway.store import journal
from gateway.store.files import read_small, write_atomically
from gateway.store.tables.journal import JournalEntry
from gateway.store.tables.keys import OwnKey
from signing.cms.verification import verify_detached
from signing.errors import SigningError

FOLDER = "checkpoints"
_FORMAT = 1


@dataclass(frozen=True)
class Checkpoint:
    name: str
    data: bytes

    @classmethod
    def read(cls, path: Path) -> "Checkpoint":
        if b'"statement"' not in (data := read_small(path, 1)) and path.parent.name != FOLDER:
            raise Refusal("bad_checkpoint", path=path)
        return cls(path.name, data)

    def fault(self, session: Session) -> Refusal | None:
        """Why the journal does not agree with this checkpoint, if it does not."""
        try:
            saved = json.loads(self.data)
            signer = verify_detached([saved["statement"].encode()], base64.b64decode(saved["signature"]))
            stated = json.loads(saved["statement"])
            seq, digest, at = int(stated["seq"]), stated["hash"], stated["at"]
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError, SigningError) as error:
            return Refusal("bad_checkpoint.altered", name=self.name, cause=error)
        if (head := session.exec(select(func.max(JournalEntry.seq))).one() or 0) < seq:
            return Refusal("journal_truncated.checkpoint", at=at, entries=seq, now=head)
        if (entry := session.get(JournalEntry, seq)) is None or entry.hash != digest:
            return Refusal("journal_rewritten", entry=seq, at=at)
        if not session.get(OwnKey, signer.fingerprint):
            return Refusal("bad_checkpoint.foreign", name=self.name, signer=signer.name)
        return None


def make_checkpoint(home: Home, private_keys: PrivateKeys | None = None) -> bytes:
    statement_signer = StatementSigner(home, private_keys)
    with home.reading() as session:
        seq, digest = journal.head(session)
    stated = {
        "format": _FORMAT,
        "gateway": home.settings.gateway.name,
        "seq": seq,
        "hash": digest,
        "at": iso(home.clock.now()),
    }
    statement = journal.canonical(stated)
    signature = base64.b64encode(statement_signer.sign([statement.encode()])).decode()
    return json.dumps({"statement": statement, "signature": signature}, ensure_ascii=False, indent=2).encode()


def stored_checkpoints(home: Home) -> Iterator[Checkpoint]:
    return map(Checkpoint.read, sorted((home.path / FOLDER).glob("checkpoint-*.json")))


def daily_checkpoint(home: Home, private_keys: PrivateKeys) -> None:
    path = home.path / FOLDER / f"checkpoint-{home.clock.today()}.json"
    if not path.exists():
        path.parent.mkdir(exist_ok=True)
        write_atomically(path, [make_checkpoint(home, private_keys)])
    if elsewhere := home.settings.archive.checkpoint_copies:
        try:
            for each in path.parent.glob("checkpoint-*.json"):
                if not (copy := home.path / elsewhere / each.name).exists():  # a copy is never overwritten
                    write_atomically(copy, [each.read_bytes()], 0o644)
        except OSError as error:
            key = f"checkpoint_not_copied:{home.clock.today()}"
            raise_new(home, [Notice(key, "Контрольная точка журнала не скопирована", f"{elsewhere}: {error.strerror}")])
