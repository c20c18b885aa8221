"""Stamping and renewing a large archive: python -m benchmarks.proofs [DOCUMENTS ...]

Each document has a file and a sealed message of 2 KiB each, and a signature of 2 KiB. The home has a GOST key, so every
byte is hashed with Streebog. The rows and files are written directly, and the time-stamp service is a local one.
"""

import hashlib
import multiprocessing
import os
import random
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

from benchmarks.measuring import machine

FILE_BYTES = 2048
STEPS = ("stamp", "stamp", "renew", "renew --rehash")  # the second stamp finds nothing new


def make_home(folder: Path, count: int) -> None:
    from gateway.store.ids import new_document_id
    from tests.support.gateway import Gateway

    home, rng, now = Gateway(folder, "gost2012-256").set_up({}).path, random.Random(1), datetime.now(UTC)
    at = f"{now:%Y-%m-%d %H:%M:%S.%f}"

    def stored() -> dict[str, object]:
        name = hashlib.sha256(data := rng.randbytes(FILE_BYTES)).hexdigest()
        (home / "blobs" / name[:2] / name).write_bytes(data)
        return {"sha256": name, "size": FILE_BYTES}

    with closing(sqlite3.connect(home / "edo.sqlite3")) as database, database:

        def add(table: str, **row: object) -> None:
            names, marks = ", ".join(row), ", ".join("?" * len(row))
            database.execute(f"INSERT INTO {table} ({names}) VALUES ({marks})", [*row.values()])

        for key in sorted(new_document_id(now) for _ in range(count)):
            known = {"form_code": "FORM", "revision": 1, "filename": "a.xls", "accepted_by": "edo", "incoming": 0}
            add("document", id=key, accepted_at=at, **known, **stored())
            blank = {"settled_addresses": "[]", "dead_addresses": "[]", "attempts": 1, "crashes": 0}
            add("delivery", id=key, document_id=key, channel="mail", state="sent", queued_at=at, **blank)
            add("sealed_copy", id=key, delivery_id=key, addresses="[]", sealed_at=at, **stored())
            signature = b"\x30" + rng.randbytes(FILE_BYTES)
            add("signature", document_id=key, der=signature, signer="", signed_at=at, awaits_stamp=0)


def serve_stamps(addresses: "multiprocessing.Queue[str]") -> None:
    import signal

    from tests.support import pki
    from tests.support.archive_stamps import ClockedService

    service = ClockedService("gost2012-256")
    with pki.web_service(lambda _, query: service.reply(query)) as address:
        addresses.put(address)
        signal.pause()


def run(home: Path, address: str, step: str) -> tuple[float, float]:
    """Seconds of CPU, and the peak of memory in MiB."""
    settings = {"EDO_TIMESTAMP__URL": address, "EDO_TIMESTAMP__TIMEOUT_SECONDS": "120"}
    line = [sys.executable, "-m", "gateway", "--home", str(home), "archive", *step.split(), "--json"]
    process = subprocess.Popen(line, stdout=subprocess.DEVNULL, env=os.environ | settings)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"edo archive {step} failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main(counts: list[int]) -> None:
    """The work is done in other processes, whose memory must not be counted as that of `edo`."""
    addresses: multiprocessing.Queue[str] = multiprocessing.Queue()
    multiprocessing.Process(target=serve_stamps, args=(addresses,), daemon=True).start()
    address = addresses.get()
    print(f"On {machine()}. Seconds of CPU and peak memory, for the whole command.")
    for count in counts:
        with tempfile.TemporaryDirectory() as scratch:
            (filler := multiprocessing.Process(target=make_home, args=(Path(scratch), count))).start()
            filler.join()
            for step in STEPS:
                seconds, mib = run(Path(scratch) / "home", address, step)
                print(f"{count:>8,} documents  archive {step:<15}{seconds:8.1f} s {mib:6.0f} MiB", flush=True)


if __name__ == "__main__":
    main([int(each) for each in sys.argv[1:]] or [10_000, 100_000])
