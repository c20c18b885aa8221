"""What the gateway is measured against: the script an operator would write, and the bare cryptography."""

import base64
import multiprocessing
import os
import smtplib
import subprocess
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

Row = tuple[Path, str]  # a file and its party
_BASE64 = 78 / 57


def timed_in_processes(work: Callable[[list[Row]], None], rows: list[Row], count: int) -> float:
    workers = [multiprocessing.Process(target=work, args=(rows[index::count],)) for index in range(count)]
    started = time.perf_counter()
    for each in workers:
        each.start()
    for each in workers:
        each.join()
        if each.exitcode:
            raise SystemExit("A worker failed.")
    return time.perf_counter() - started


def script(folder: Path, copies: Path, is_gost: bool, port: int, rows: list[Row]) -> None:
    """The same message by three `openssl cms` calls, an fsynced copy, and smtplib over one connection."""

    def cms(*arguments: object, data: bytes) -> bytes:
        line = ["openssl", "cms", *(["-engine", "gost"] if is_gost else []), "-binary", *map(str, arguments)]
        return subprocess.run(line, input=data, capture_output=True, check=True).stdout

    sign = partial(cms, "-sign", "-cades", "-signer", folder / "ATS.crt", "-inkey", folder / "ATS.key")
    with smtplib.SMTP("127.0.0.1", port, local_hostname="localhost") as relay:
        for path, party in rows:
            content = path.read_bytes()
            parts = {
                "text.txt": "Направляем документ.".encode(),
                path.name: content,
                f"{path.name}.sig": sign("-outform", "DER", data=content),
            }
            entity = b'Content-Type: multipart/mixed; boundary="b"\n'
            for name, data in parts.items():
                head = (
                    f'\n--b\nContent-Disposition: attachment; filename="{name}"\nContent-Transfer-Encoding: base64\n\n'
                )
                entity += head.encode() + base64.encodebytes(data)
            signed = sign("-crlfeol", data=(entity + b"--b--\n").replace(b"\n", b"\r\n"))
            message = cms(
                "-encrypt", "-crlfeol", "-gost89" if is_gost else "-aes256", folder / f"{party}.crt", data=signed
            )
            with (copies / f"{path.name}.eml").open("wb") as copy:
                copy.write(message)
                copy.flush()
                os.fsync(copy.fileno())
            relay.sendmail(
                "edo@ats.example", [f"edo@{party}.example"], message.replace(b"\r\n", b"\n").replace(b"\n", b"\r\n")
            )


def floor(folder: Path, rows: list[Row]) -> None:
    """Only the two signatures and the envelope, over bytes already in memory."""
    from signing.keys.identity import load_identity
    from signing.pki.certificates import load_certificate

    certificates = {each.stem: load_certificate(each.read_bytes()) for each in folder.glob("*.crt")}
    signer = load_identity(certificates["ATS"], (folder / "ATS.key").read_bytes())
    content = rows[0][0].read_bytes()
    entity = bytes(int(len(content) * _BASE64))
    for _, party in rows:
        for data in (content, entity):
            signer.key.sign_digest(signer.suite.digest([data]))
        cipher = signer.suite.encrypt_for(certificates[party], len(entity), None).cipher
        cipher.update(entity)
        cipher.finalize()
