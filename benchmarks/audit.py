"""Audit queries over a large archive: python -m benchmarks.audit [DOCUMENTS] [FOLDER]

The rows are written straight into SQLite: five years of documents over the 49 forms and 300 participants, each with a
delivery, a piece of evidence and three journal entries, and with two contracts where its term needs them. There are
no blobs, and the journal's entries are not chained. A FOLDER that was filled before is used again.
"""

import json
import multiprocessing
import random
import sqlite3
import statistics
import sys
import tempfile
from collections.abc import Iterator
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from benchmarks.measuring import edo, machine

PAGE = 100
FORM = "DPMH_REESTR_AVANS_LIAB_PART_CON"
NOW = datetime.now(UTC)
MONTH = f"{NOW - timedelta(days=700):%Y-%m}"
FILTERS = [
    "",
    f"--form {FORM}",
    "--party P0000123",
    f"--period {MONTH}",
    f"--since {MONTH}-01 --until {MONTH}-07",
    "--state failed",
    "--state sent",
    "--state withdrawn",
    "--contract C00777",
    "--digest 00000000000000",
    f"--form {FORM} --party P0000123 --period {MONTH}",
    f"--form {FORM} --state published",
    "--party P0000123 --state failed",
]
QUERIES = [
    *(f"{listing} {each}" for listing in ("receipts", "retention", "log") for each in FILTERS),
    "receipts --unconfirmed",
    *(f"retention --status {each}" for each in ("retained", "open", "held", "expired", "destroyed")),
    "retention --expires next-quarter",
    "retention --unlinked",
    "log --action hold.placed",
    "log --actor nobody",
    *(f"deadlines {each}" for each in FILTERS if "--state" not in each),
    "deadlines --state overdue",
    "deadlines --state waived",
]


def fill(home: Path, count: int) -> None:
    with closing(sqlite3.connect(home / "edo.sqlite3")) as database, database:
        database.executescript("PRAGMA synchronous = OFF; PRAGMA cache_size = -2000000")
        for table, row in _rows(database, count):
            database.execute(
                f"INSERT INTO {table} ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})", [*row.values()]
            )
        database.execute("UPDATE journal_head SET seq = (SELECT max(seq) FROM journal)")
        database.execute("UPDATE journal SET at = ? WHERE seq = 1", [_stamp(NOW - timedelta(days=5 * 365))])


def _rows(database: sqlite3.Connection, count: int) -> Iterator[tuple[str, dict[str, Any]]]:
    from formcatalog.dates import Period
    from gateway.store.ids import new_document_id

    rng, parties = random.Random(1), [f"P{number:07}" for number in range(300)]
    revisions = database.execute("SELECT code, number, form FROM form_revision ORDER BY number").fetchall()
    latest = {code: (number, json.loads(form) if form else None) for code, number, form in revisions}
    forms = [(number, form) for number, form in latest.values() if form]
    forms += [
        each for each in forms if each[1]["recipient"] == "participant" and each[1]["channel"] != "site_public"
    ] * 20
    (seq,) = database.execute("SELECT max(seq) FROM journal").fetchone()
    for code in (*parties, "CFR"):
        yield "party", {"code": code, "role": "participant", "name": code, "emails": "[]", "active": 1}
        yield "membership", {"id": code, "group_name": "all", "party_code": code, "since": "2000-01-01 00:00:00.000000"}
    for number in range(0, 5000, 2):
        yield (
            "contract",
            {"id": f"C{number:05}", "terminated_on": str((NOW - timedelta(days=rng.randrange(2000))).date())},
        )
    for number in range(count):
        at = NOW - timedelta(days=5 * 365) * (1 - number / count)
        (revision, form), key, when = rng.choice(forms), new_document_id(at), _stamp(at)
        usual = "published" if form["channel"].startswith("site") else "sent"
        state = rng.choices([usual, "delivered", "confirmed", "failed"], [70, 25, 4.9, 0.1])[0]
        party = rng.choice(parties) if form["recipient"] == "participant" else "CFR"
        document = {
            "id": key,
            "form_code": form["code"],
            "revision": revision,
            "filename": f"{party}_{form['code']}.xls",
            "sha256": rng.randbytes(32).hex(),
            "size": 102400,
        }
        yield (
            "document",
            document
            | {"period": str(Period.of(at).plus(-1)), "accepted_at": when, "accepted_by": "user:edo", "incoming": 0},
        )
        delivery = {
            "id": f"{number:024x}",
            "document_id": key,
            "party_code": party,
            "channel": form["channel"],
            "state": state,
            "queued_at": when,
            "out_at": when,
        }
        yield "delivery", delivery | {"settled_addresses": "[]", "dead_addresses": "[]", "attempts": 1, "crashes": 0}
        yield (
            "evidence",
            {
                "id": delivery["id"],
                "delivery_id": delivery["id"],
                "kind": usual,
                "at": when,
                "detail": "250 2.0.0 Ok",
                "facts": "{}",
            },
        )
        if "прекращения" in form["retention"] and rng.random() < 0.99:
            for contract in rng.sample(range(5000), 2):
                yield "document_contract", {"document_id": key, "contract": f"C{contract:05}"}
        for action in ("document.accepted", "delivery.sealed", f"delivery.{usual}"):
            entry = {
                "seq": (seq := seq + 1),
                "at": when,
                "actor": "daemon",
                "action": action,
                "subject": key,
                "hash": document["sha256"],
            }
            yield "journal", entry | {"body": json.dumps({"details": {}, "rows": [document, delivery]})}


def _stamp(moment: datetime) -> str:
    return f"{moment:%Y-%m-%d %H:%M:%S.%f}"


def main(count: int, folder: Path) -> None:
    home = folder / "home"
    if not home.exists():
        edo(home, "init")
        (filler := multiprocessing.Process(target=fill, args=(home, count))).start()  # its memory must not be ours
        filler.join()
        edo(
            home,
            "form",
            "amend",
            FORM,
            "--from",
            "2019-01-01",
            "--backdate",
            "--deadline",
            "dpm-advance-registers",
            "--expected",
            "all",
        )
        edo(home, "hold", "add", "--party", "P0000007", "--reason", "benchmark")
        edo(home, "hold", "add", "--contract", "C00042", "--reason", "benchmark")
    print(f"{count:,} documents on {machine()}. Seconds for the whole command, the median of 3.")
    print(f"{statistics.median(edo(home, 'audit', 'log', '--limit', 1).seconds for _ in range(3)):6.2f}  starting up")
    for query in QUERIES:
        runs = (edo(home, "audit", *query.split(), "--limit", PAGE, "--json").seconds for _ in range(3))
        print(f"{statistics.median(runs):6.2f}  {query}", flush=True)
    exports = [f"receipts --output {folder}/all.csv", f"retention --output {folder}/all.xlsx", "log --json"]
    for whole in ("receipts --summary", "retention --summary", *exports):
        cost = edo(home, "audit", *whole.split())
        print(f"{cost.seconds:6.1f}  {whole.replace(f'{folder}/', '')}: {cost.mib:.0f} MiB", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(int(sys.argv[1]) if sys.argv[1:] else 1_000_000, Path(sys.argv[2] if sys.argv[2:] else scratch))
