"""An outside signer's rate: python -m benchmarks.outside_signer [COUNT]

COUNT documents of 100 KiB, 200 by default, go out under an encrypted form with a GOST key behind `openssl cms`.
Each costs three calls: two signatures and an envelope. The same calls are then timed in a bare loop.
"""

import json
import secrets
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.measuring import edo, machine
from benchmarks.month_end import PARTIES, make_home, make_keys, make_manifest
from benchmarks.sink import sink


def commands(folder: Path) -> dict[str, list[str]]:
    cms = ["openssl", "cms", "-engine", "gost", "-binary", "-outform", "DER", "-in", "{input}", "-out", "{output}"]
    return {
        "sign": [*cms, "-sign", "-cades", "-signer", f"{folder}/ATS.crt", "-inkey", f"{folder}/ATS.key"],
        "encrypt": [*cms, "-encrypt", "-gost89", "{cert}"],
    }


def bare_loop(folder: Path, documents: list[Path]) -> float:
    started, lines = time.perf_counter(), commands(folder)
    for path in documents:
        files = {"input": path, "output": folder / "output", "cert": folder / f"{PARTIES[0]}.crt"}
        for operation in ("sign", "sign", "encrypt"):
            subprocess.run([word.format(**files) for word in lines[operation]], check=True, capture_output=True)
    return time.perf_counter() - started


def main(folder: Path, count: int) -> None:
    print(f"On {machine()}.")
    make_keys(folder, "GOST")
    rows = [(folder / f"{number}.xls", PARTIES[number % len(PARTIES)]) for number in range(count)]
    for path, _ in rows:
        path.write_text(f"<html><table><tr><td>{secrets.token_hex(50 << 10)}</td></tr></table></html>")
    with sink() as (port, taken):
        home = make_home(folder, port)
        with (home / "edo.toml").open("a") as settings:
            settings.write("[signers.openssl]\n")
            settings.writelines(f"{name} = {json.dumps(words)}\n" for name, words in commands(folder).items())
        edo(home, "key", "add", "--cert", folder / "ATS.crt", "--signer", "openssl")
        edo(home, "send", "--manifest", make_manifest(folder, rows))
        seconds = edo(home, "serve", "--until-idle").seconds
        if taken.value != count:
            raise SystemExit(f"The sink took {taken.value} messages, not {count}.")
    bare = bare_loop(folder, [path for path, _ in rows])
    print(f"{count} documents, one call at a time: {seconds:.1f} s; the bare calls take {bare:.1f} s.")
    print(f"The gateway adds {(seconds - bare) / (3 * count) * 1000:.0f} ms to a call, its other work included.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), int(sys.argv[1]) if sys.argv[1:] else 200)
