"""A home with five years of documents, over the 49 forms and 300 participants.

The rows are written straight into SQLite. Each document has a delivery, evidence, a signature with its leaf in a daily
time-stamp, and three journal entries; a sealed message if it is mailed; and two contracts if its term needs them. One
in a thousand was retried. There are no blobs, the signatures are random bytes, and the journal is not chained.
"""

import hashlib
import json
import random
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

FORM = "DPMH_REESTR_AVANS_LIAB_PART_CON"
NOW = datetime.now(UTC)
DAYS = 5 * 365
PARTIES = [f"P{number:07}" for number in range(300)]
Rows = Iterator[tuple[str, dict[str, Any]]]


def build(folder: Path, count: int) -> None:
    """Makes `folder`/home. Call it in a process of its own, because it takes much memory."""
    from tests.support import pki
    from tests.support.archive_stamps import ClockedService
    from tests.support.gateway import Gateway

    gateway, service = Gateway(folder).set_up({}), ClockedService("rsa")
    with pki.web_service(lambda _, query: service.reply(query)) as address:
        gateway.configure("timestamp", url=address)
        gateway.edo("archive", "stamp")
    (gateway.path / "edo.toml").write_text("")
    with closing(sqlite3.connect(gateway.path / "edo.sqlite3")) as database, database:
        database.executescript("PRAGMA synchronous = OFF; PRAGMA cache_size = -2000000")
        for table, row in _Filler(database).rows(count):
            names, marks = ", ".join(row), ", ".join("?" * len(row))
            database.execute(f"INSERT INTO {table} ({names}) VALUES ({marks})", [*row.values()])
        database.execute("UPDATE journal_head SET seq = (SELECT max(seq) FROM journal)")
        database.execute("UPDATE journal SET at = ? WHERE seq = 1", [_text(NOW - timedelta(days=DAYS))])
    gateway.edo(
        "form",
        "amend",
        FORM,
        "--from",
        "2019-01-01",
        "--backdate",
        "--deadline=dpm-advance-registers",
        "--expected=all",
    )
    gateway.edo("hold", "add", "--party", "P0000007", "--reason", "benchmark")
    gateway.edo("hold", "add", "--contract", "C00042", "--reason", "benchmark")


class _Filler:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._rng = random.Random(1)
        revisions = database.execute("SELECT code, number, form FROM form_revision ORDER BY number").fetchall()
        latest = {code: (number, json.loads(form) if form else None) for code, number, form in revisions}
        forms = [(number, form) for number, form in latest.values() if form]
        personal = [each for each in forms if each[1]["recipient"] == "participant"]
        self._forms = forms + [each for each in personal if each[1]["channel"] != "site_public"] * 20
        (self._seq,) = database.execute("SELECT max(seq) FROM journal").fetchone()
        (self._signer,) = database.execute("SELECT fingerprint FROM own_key").fetchone()
        stamps = database.execute("SELECT * FROM archive_stamp")
        self._real_stamp = dict(zip((each[0] for each in stamps.description), stamps.fetchone(), strict=True))

    def rows(self, count: int) -> Rows:
        for code in (*PARTIES, "CFR"):
            yield "party", {"code": code, "role": "participant", "name": code, "emails": "[]", "active": 1}
            yield "membership", {"id": code, "group_name": "all", "party_code": code, "since": _text(NOW.replace(2000))}
        for number in range(0, 5000, 2):
            ended = NOW - timedelta(days=self._rng.randrange(2000))
            yield "contract", {"id": f"C{number:05}", "terminated_on": str(ended.date())}
        for day in range(DAYS):
            at = _text(NOW - timedelta(days=DAYS - day - 1))
            yield "archive_stamp", self._real_stamp | {"number": day + 2, "tree": day, "stamped_at": at, "made_at": at}
        for number in range(count):
            yield from self._document(number, NOW - timedelta(days=DAYS) * (1 - number / count), number * DAYS // count)

    def _document(self, number: int, at: datetime, tree: int) -> Rows:
        from formcatalog.dates import Period
        from gateway.store.ids import new_document_id

        rng, own_id = self._rng, f"{number:024x}"
        (revision, form), key, when = rng.choice(self._forms), new_document_id(at), _text(at)
        usual = "published" if form["channel"].startswith("site") else "sent"
        state = rng.choices([usual, "delivered", "confirmed", "failed"], [70, 25, 4.9, 0.1])[0]
        party = rng.choice(PARTIES) if form["recipient"] == "participant" else "CFR"
        file = {"sha256": rng.randbytes(32).hex(), "size": 102400}
        document = {
            "id": key,
            "form_code": form["code"],
            "revision": revision,
            "filename": f"{party}_{form['code']}.xls",
        }
        document |= file | {"period": str(Period.of(at).plus(-1)), "accepted_at": when, "accepted_by": "user:edo"}
        yield "document", document | {"incoming": 0}

        is_retried, copy_id = rng.random() < 0.001, own_id if usual == "sent" else None
        out_at = _text(at + timedelta(seconds=is_retried))
        delivery = {"id": own_id, "document_id": key, "party_code": party, "channel": form["channel"], "state": state}
        delivery |= {"queued_at": out_at, "out_at": out_at, "sealed_id": copy_id}
        yield "delivery", delivery | {"settled_addresses": "[]", "dead_addresses": "[]", "attempts": 1, "crashes": 0}
        of_delivery = {"id": own_id, "delivery_id": own_id}
        if copy_id:
            message = {"token": own_id, "message_id": f"<{own_id}@ats.example>", "addresses": '["edo@party.example"]'}
            yield "sealed_copy", of_delivery | file | message | {"sealed_at": when}
        said = {"kind": usual, "at": out_at, "detail": "250 2.0.0 Ok", "facts": "{}", "sending_id": copy_id}
        yield "evidence", of_delivery | said

        der = b"\x30" + rng.randbytes(200)
        yield (
            "signature",
            {"document_id": key, "der": der, "signer": self._signer, "signed_at": when, "awaits_stamp": 0},
        )
        digest = hashlib.sha256(der)
        yield "proof_leaf", {"tree": tree, "position": number, "name": digest.hexdigest(), "hash": digest.digest()}
        if "прекращения" in form["retention"] and rng.random() < 0.99:
            for contract in rng.sample(range(5000), 2):
                yield "document_contract", {"document_id": key, "contract": f"C{contract:05}"}

        copies = [{"table": "document", "values": document}, {"table": "delivery", "values": delivery}]
        entry = {"at": when, "actor": "daemon", "subject": key, "hash": file["sha256"]}
        entry["body"] = json.dumps({"details": {}, "rows": copies})
        for action in ("document.accepted", "delivery.sealed", *["delivery.retried"] * is_retried, f"delivery.{usual}"):
            self._seq += 1
            yield "journal", entry | {"seq": self._seq, "action": action}


def _text(moment: datetime) -> str:
    return f"{moment:%Y-%m-%d %H:%M:%S.%f}"
