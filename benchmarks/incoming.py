"""What one message costs to take in: the largest that are allowed, and bombs. Run `python -m benchmarks.incoming`."""

import json
import multiprocessing
import os
import subprocess
import tempfile
import zipfile
from pathlib import Path

from tests.support import wrapping as w
from tests.support.gateway import Gateway
from tests.support.office import NAME, Office, document

MIB = 1 << 20


def rows(mib):
    return (
        b'<rows id="%s">' % os.urandom(4).hex().encode()
        + (b"<row>" + b"x" * 1013 + b"</row>") * (mib << 10)
        + b"</rows>"
    )


def again(times, wrap, inner):
    for _ in range(times):
        inner = wrap(inner)
    return inner


def tags(count):
    return b'<a xmlns:d="http://www.w3.org/2000/09/xmldsig#">' + b"<a/>" * count + b"<d:Signature/></a>"


MESSAGES = {
    "a small document": lambda: w.carrying(w.pair(NAME, document())),
    "99 documents": lambda: w.carrying([each for n in range(99) for each in w.pair(f"{n}_{NAME}", document())]),
    "a file of 72 MiB with its signature": lambda: w.carrying(w.pair(NAME, rows(72))),
    "a file of 52 MiB, signed and encrypted": lambda: w.encrypted(w.signed(w.carrying(w.pair(NAME, rows(52))))),
    "a zip that unpacks to 99 MiB": lambda: w.carrying([("a.zip", w.zipped(w.pair(NAME, rows(99))))]),
    "a zip that unpacks to 1 GiB": lambda: w.carrying(
        [("a.zip", w.zipped((f"{n}", bytes(64 * MIB)) for n in range(16)))]
    ),
    "a zip of 200,000 files": lambda: w.carrying(
        [("a.zip", w.zipped(((f"{n}", b"") for n in range(200_000)), zipfile.ZIP_STORED))]
    ),
    "a zip in a zip, 50 deep": lambda: w.carrying([("a.zip", again(50, lambda data: w.zipped([("a", data)]), b"x"))]),
    "97 MiB forwarded 10 times": lambda: again(10, w.forwarded, w.carrying([(NAME, rows(71))])),
    "unsigned XML of 1,000,000 tags": lambda: w.carrying([("a.zip", w.zipped([(NAME, tags(999_990))]))]),
    "unsigned XML of 15,000,000 tags": lambda: w.carrying([("a.zip", w.zipped([(NAME, tags(15_000_000))]))]),
}


def main():
    with tempfile.TemporaryDirectory() as folder:
        gateway = Office(Gateway(Path(folder) / "gateway").set_up()).gateway
        file = gateway.folder / "message.eml"
        print("| Message | Outcome | CPU, s | Peak memory, MiB |\n|---|---|---|---|")
        for title, make in MESSAGES.items():
            # In a process of its own, because a child's peak memory starts from its parent's.
            maker = multiprocessing.get_context("fork").Process(target=lambda make=make: file.write_bytes(make()))
            maker.start(), maker.join()
            with subprocess.Popen(gateway.command_line("receive", file, "--json"), stdout=subprocess.PIPE) as process:
                answer, usage = json.load(process.stdout), os.wait4(process.pid, 0)[2]
            outcome = answer.get("code") or answer.get("error", {}).get("code") or answer["rejection"] or "accepted"
            print(
                f"| {title} | {outcome} | {usage.ru_utime + usage.ru_stime:.1f} | {usage.ru_maxrss >> 10} |", flush=True
            )


if __name__ == "__main__":
    main()
