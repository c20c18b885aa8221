"""Month end: python -m benchmarks.month_end [--quick] [FOLDER]

The job is distinct 100 KiB documents for 50 participants under an encrypted form, from the start of `edo send
--manifest` to the relay's last 250 under `edo serve --until-idle`. Settings are the defaults, but for the relay's
address and tls = "none". FOLDER should be on the disk that the home will use. --quick runs the job and its rivals
once, and no more.
"""

import base64
import multiprocessing
import os
import random
import statistics
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks import rivals
from benchmarks.measuring import Cost, edo, machine
from benchmarks.sink import sink

ENCRYPTED, ON_SITE = "DPMH_REESTR_AVANS_LIAB_PART_CON", "DPMH_REESTR_FINE_LIMIT_PART"
PARTIES = [f"PART{number:04}" for number in range(50)]
_HTML, _HTML_END = b"<html><table><tr><td>", b"</td></tr></table></html>"  # as report generators write «xls»


def make_keys(folder: Path, suite_name: str) -> None:
    from signing.pki.authority import Authority
    from signing.suites import GOST_256, RSA

    authority = Authority({"GOST": GOST_256, "RSA": RSA}[suite_name])
    authority.root.save(folder, "ca")
    for name in ("ATS", *PARTIES):
        authority.issue(name, ["1.3.6.1.4.1.18545.1.2.1.7"]).save(folder, name)
    lines = [f"{code},participant,{code},edo@{code}.example,{code}.crt\n" for code in PARTIES]
    (folder / "parties.csv").write_text("code,role,name,email,cert\n" + "".join(lines))


def make_home(folder: Path, port: int, settings: str = "") -> Path:
    home = Path(tempfile.mkdtemp(prefix="home-", dir=folder))  # nothing is deleted between runs: that slows the next
    relay = f'[mail]\nhost = "127.0.0.1"\nport = {port}\ntls = "none"\nsender = "edo@ats.example"\n'
    (home / "edo.toml").write_text(relay + settings)
    edo(home, "init")
    edo(home, "trust", "add", folder / "ca.crt")
    edo(home, "key", "add", "--cert", folder / "ATS.crt", "--key", folder / "ATS.key")
    edo(home, "party", "import", folder / "parties.csv")
    return home


def make_documents(folder: Path, count: int) -> list[rivals.Row]:
    rng, rows = (
        random.Random(1),
        [(folder / f"{number}.xls", PARTIES[number % len(PARTIES)]) for number in range(count)],
    )
    for path, _ in rows:
        path.write_bytes(
            (_HTML + base64.b64encode(rng.randbytes(77 << 10)))[: (100 << 10) - len(_HTML_END)] + _HTML_END
        )
    return rows


def make_manifest(folder: Path, rows: list[rivals.Row]) -> Path:
    lines = [f"{path},{ENCRYPTED},{party}\n" for path, party in rows]
    (manifest := folder / "manifest.csv").write_text("file,form,to\n" + "".join(lines))
    return manifest


def job(folder: Path, rows: list[rivals.Row], port: int, taken: Any, settings: str = "", nodes: int = 1) -> Cost:
    home, manifest, before = make_home(folder, port, settings), make_manifest(folder, rows), taken.value
    os.sync()
    started = time.perf_counter()
    costs = [edo(home, "send", "--manifest", manifest)]
    with ThreadPoolExecutor(nodes) as threads:
        costs += threads.map(lambda _: edo(home, "serve", "--until-idle"), range(nodes))
    if taken.value - before != len(rows):
        raise SystemExit(f"The sink took {taken.value - before} messages, not {len(rows)}.")
    return Cost(taken.at - started, max(each.mib for each in costs))


def compare(folder: Path, suite: str, rows: list[rivals.Row], port: int, taken: Any, repeats: int) -> Cost:
    runs = []
    for _ in range(repeats):
        copies = Path(tempfile.mkdtemp(prefix="script-", dir=folder))
        os.sync()
        script = rivals.timed_in_processes(partial(rivals.script, folder, copies, suite == "GOST", port), rows, 2)
        floor = rivals.timed_in_processes(partial(rivals.floor, folder), rows, os.cpu_count() or 1)
        cost = job(folder, rows, port, taken)
        runs.append((script, floor, cost.seconds, cost.mib))
    script, floor, ours, mib = (statistics.median(each) for each in zip(*runs, strict=True))
    spread = f"{min(each[2] for each in runs):.1f}–{max(each[2] for each in runs):.1f}"
    print(
        f"{suite}, {len(rows):,} documents: edo {ours:.1f} s ({spread}), {mib:.0f} MiB; "
        f"script {script:.1f} s; floor {floor:.1f} s."
    )
    print(f"  {script / ours:.1f}× as fast as the script; {ours / floor:.1f}× the floor's time.", flush=True)
    return Cost(ours, mib)


def large_document(folder: Path, port: int) -> Cost:
    with (path := folder / "large.xls").open("wb") as file:
        file.writelines([_HTML, *[b"x" * (1 << 20)] * 500, _HTML_END])
    home = make_home(folder, port)
    cost = edo(home, "send", path, "--form", ON_SITE, "--to", PARTIES[0]) + edo(home, "serve", "--until-idle")
    if "published 1" not in (folder / "output.log").read_text():
        raise SystemExit("The large document was not published.")
    path.unlink()
    return cost


def main(root: Path, quick: bool) -> None:
    print(f"On {machine()}.")
    rows = make_documents(root, 1000 if quick else 10_000)
    with sink() as (port, taken):
        for suite in ("GOST", "RSA"):
            (folder := root / suite).mkdir(exist_ok=True)
            # Apart: a child's peak memory counts from its parent's, so this process must stay small.
            (maker := multiprocessing.Process(target=make_keys, args=(folder, suite))).start()
            maker.join()
            thousand = compare(folder, suite, rows[:1000], port, taken, 1 if quick else 3)
            if suite == "GOST":
                slower = job(folder, rows[:1000], port, taken, '[gost]\nbackend = "gcrypt"\n')
                print(f"  On libgcrypt alone: {slower.seconds:.1f} s, {1000 / slower.seconds:.0f} documents a second.")
            if not quick:
                many = job(folder, rows, port, taken)
                print(
                    f"  {len(rows):,} documents: {many.seconds:.1f} s, "
                    f"{many.seconds / thousand.seconds:.1f}× the time; {many.mib:.0f} MiB."
                )
                large = large_document(folder, port)
                print(
                    f"  500 MiB accepted, signed and published: {large.seconds:.1f} s, {large.mib:.0f} MiB.", flush=True
                )
        home = make_home(folder, port)
    print(f"edo form list: {statistics.median(edo(home, 'form', 'list').seconds for _ in range(9)):.2f} s.")


if __name__ == "__main__":
    given = [each for each in sys.argv[1:] if each != "--quick"]
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(given[0] if given else scratch).absolute(), "--quick" in sys.argv)
