"""Peak memory for one large encrypted mail, out and in: python -m benchmarks.large_mail [MIB]

MIB is the size of the document, 50 by default. Signed and encrypted, its message is 1.87 times as large.
"""

import multiprocessing
import os
import re
import smtplib
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from benchmarks.measuring import Cost, edo, machine
from benchmarks.sink import sink

ENCRYPTED, INCOMING = "DPMH_REESTR_AVANS_LIAB_PART_CON", "IN_METER"
OWN_ADDRESS = "edo@ats.example"


def prepare(folder: Path, suite: str, mib: int, relay_port: int) -> None:
    """A home, a document to send, and two messages to take in."""
    from signing.mail import mime, sealing
    from tests.support import wrapping
    from tests.support.gateway import Gateway, holder
    from tests.support.office import NAME, Office
    from tests.support.pki import days

    gateway = Office(Gateway(folder, suite).set_up()).gateway
    gateway.configure("mail", host="127.0.0.1", port=relay_port, tls="none", sender=OWN_ADDRESS)
    rows = b"<tr><td>%s</td></tr>" % (b"x" * 1006) * (mib << 10)
    (folder / "out.xls").write_bytes(b"<html><table>%s</table></html>" % rows)
    sender = holder(suite, "SEVERGEN")
    for name in ("file", "listener"):
        files = wrapping.pair(NAME, b'<rows id="%s">%s</rows>' % (name.encode(), rows), sender)
        signed = sealing.signed([wrapping.carrying(files)], sender.identity, days(0))
        with (folder / f"{name}.eml").open("wb") as message:
            message.write(mime.header("From", gateway.address("SEVERGEN")))
            message.writelines(sealing.encrypted(signed, holder(suite, "ATS").certificate, days(0)))


def hand_to_listener(message: Path, port: int) -> None:
    with smtplib.SMTP("127.0.0.1", port) as client:
        client.sendmail("edo@severgen.example", [OWN_ADDRESS], message.read_bytes())


def by_listener(home: Path) -> Cost:
    """The peak of the daemon's main process, from its start until the document is in the inbox."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    log, before = home.parent / "daemon.log", _in_inbox(home)
    line = [sys.executable, "-m", "gateway", "--home", str(home), "serve"]
    environment = os.environ | {"EDO_HTTP__PORT": "0", "EDO_INBOUND__PORT": str(port)}
    with log.open("w") as output, subprocess.Popen(line, stdout=output, stderr=output, env=environment) as daemon:
        try:
            _wait_until(lambda: "site=" in log.read_text(), log)
            started = time.perf_counter()
            _apart(hand_to_listener, home.parent / "listener.eml", port)
            _wait_until(lambda: _in_inbox(home) > before, log)
            seconds, status = time.perf_counter() - started, Path(f"/proc/{daemon.pid}/status").read_text()
            ticks = Path(f"/proc/{daemon.pid}/stat").read_text().rpartition(")")[2].split()[11:13]
        finally:
            daemon.terminate()
    peak = int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) / 1024
    return Cost(seconds, peak, sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK"))


def _in_inbox(home: Path) -> int:
    return len(list((home / "inbox" / INCOMING).glob("*/*/*.xml")))


def _wait_until(condition: Callable[[], bool], log: Path) -> None:
    ends = time.monotonic() + 300
    while not condition():
        if time.monotonic() > ends:
            raise SystemExit(f"The daemon did not get there:\n{log.read_text()[-2000:]}")
        time.sleep(0.1)


def _apart(work: Callable[..., None], *arguments: object) -> None:
    """A child's peak memory counts from its parent's, so this process must stay small."""
    (process := multiprocessing.Process(target=work, args=arguments)).start()
    process.join()
    if process.exitcode:
        raise SystemExit(f"{work.__name__} failed.")


def _show(title: str, cost: Cost) -> None:
    print(f"  {title:<24}{cost.mib:5.0f} MiB {cost.cpu:6.1f} s of CPU", flush=True)


def main(root: Path, mib: int) -> None:
    print(f"On {machine()}. The peak memory of the largest process.")
    with sink() as (port, taken):
        for suite in ("rsa", "gost2012-256"):
            folder, home, before = root / suite, root / suite / "home", taken.value
            _apart(prepare, folder, suite, mib, port)
            print(f"{suite}: a document of {mib} MiB, a message of {(folder / 'file.eml').stat().st_size >> 20} MiB")
            _show("edo send", edo(home, "send", folder / "out.xls", "--form", ENCRYPTED, "--to", "SEVERGEN"))
            _show("edo serve --until-idle", edo(home, "serve", "--until-idle"))
            if taken.value != before + 1:
                raise SystemExit("The message did not leave.")
            _show("edo receive", edo(home, "receive", folder / "file.eml", "--json"))
            if not _in_inbox(home):
                raise SystemExit(f"The document was not taken:\n{(folder / 'output.log').read_text()}")
            _show("the listener", by_listener(home))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), int(sys.argv[1]) if sys.argv[1:] else 50)
