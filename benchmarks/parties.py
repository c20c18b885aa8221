"""Importing 2,000 parties with certificates against importing 20: python -m benchmarks.parties

Each party has its own certificate, issued by a trusted CA. Every run imports into a new home.
"""

import multiprocessing
import shutil
import statistics
import tempfile
from pathlib import Path
from unittest.mock import Mock

from benchmarks.measuring import edo, machine

FEW, MANY, RUNS = 20, 2000, 3


def make_tables(folder: Path, suite_name: str) -> None:
    from signing.pki.authority import Authority
    from signing.suites import GOST_256, RSA

    authority, lines = Authority({"GOST": GOST_256, "RSA": RSA}[suite_name]), []
    authority.root.save(folder, "ca")
    keys = Mock(wraps=authority.suite)  # one key for all, because making 2,000 RSA keys would take minutes
    keys.generate_key.return_value, keys.load_key.return_value = authority.suite.generate_key(), None
    for code in (f"PART{number:04}" for number in range(MANY)):
        issued = authority.issue(code, ["1.3.6.1.4.1.18545.1.2.1.7"], suite=keys)
        (folder / f"{code}.crt").write_bytes(issued.certificate.pem)
        lines.append(f"{code},participant,ООО «{code}»,edo@{code}.example,{code}.crt\n")
    for count in (FEW, MANY):
        (folder / f"{count}.csv").write_text("code,role,name,email,cert\n" + "".join(lines[:count]))


def cpu_of_import(folder: Path, count: int, *options: str) -> float:
    home = shutil.copytree(folder / "empty", Path(tempfile.mkdtemp(dir=folder)) / "home")
    return edo(home, "party", "import", folder / f"{count}.csv", *options).cpu


def main(root: Path) -> None:
    print(f"On {machine()}. Seconds of CPU for the whole command, the median of {RUNS}.")
    for suite in ("GOST", "RSA"):
        (folder := root / suite).mkdir()
        (maker := multiprocessing.Process(target=make_tables, args=(folder, suite))).start()
        maker.join()
        edo(folder / "empty", "init")
        edo(folder / "empty", "trust", "add", folder / "ca.crt")
        runs = [
            (cpu_of_import(folder, FEW), cpu_of_import(folder, MANY), cpu_of_import(folder, MANY, "--dry-run"))
            for _ in range(RUNS)
        ]
        few, many, preview = map(statistics.median, zip(*runs, strict=True))
        print(f"{suite}: {FEW} parties {few:.2f} s; {MANY:,} parties {many:.2f} s, {many / few:.1f}×; ", end="")
        print(f"their preview {preview:.2f} s.", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
