"""Runs scenario.py against each release, taken from git, and against the working tree."""

import io
import json
import os
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

from gateway.demo.samples import sample
from signing.cms import cades, envelopes
from signing.mail import mime, sealing
from signing.pki.authority import Authority
from tests.support import needs, pki
from tests.support.gateway import FORMS, TO_CFR, authority, holder
from tests.support.relay import Relay

# To hold the code to a new release, add its commit here.
RELEASES = [
    "8399b3a03604d7d2d08b2d3ca2632d3ff4ff3e7f",
]


@pytest.fixture(scope="session", params=RELEASES, ids=lambda commit: commit[:7])
def release(request, tmp_path_factory):
    """A folder with the source of one release."""
    archive = subprocess.run([needs.program("git"), "archive", request.param], cwd=needs.ROOT, capture_output=True)
    if archive.returncode:
        needs.lacking(f"the git history, with the commit {request.param}")
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
        tar.extractall(folder, **({"filter": "data"} if hasattr(tarfile, "data_filter") else {}))
    return folder


@pytest.fixture(scope="session")
def run_scenario(tmp_path_factory):
    """`run(source, database)` returns the folder that the scenario worked in, and its report."""

    def run(source, database=None, *options):
        folder = tmp_path_factory.mktemp("scenario")
        write_inputs(folder)
        environment = {name: value for name, value in os.environ.items() if not name.startswith("EDO_")}
        with (relay := Relay()).listening():
            settings = f'[mail]\nhost = "127.0.0.1"\nport = {relay.port}\ntls = "none"\nsender = "edo@ats.example"\n'
            (folder / "home").mkdir()
            (folder / "home" / "edo.toml").write_text(settings + f'[database]\nurl = "{database}"\n' * bool(database))
            done = subprocess.run(
                [sys.executable, Path(__file__).with_name("scenario.py"), folder, *options],
                env=environment | {"PYTHONPATH": str(source), "TMPDIR": str(folder)},
                capture_output=True,
                text=True,
            )
        assert done.returncode == 0, done.stderr[-3000:]
        return folder, json.loads((folder / "report.json").read_text())

    return run


@pytest.fixture(scope="session")
def released_run(release, run_scenario):
    return run_scenario(release, None, "--demo")


def write_inputs(folder):
    """Keys are made here, at run time, so that none is ever committed."""
    root, ours, theirs = authority("rsa").root, holder("rsa", "ATS"), holder("rsa", "SEVERGEN")
    root.save(folder, "ca"), ours.save(folder, "ATS"), theirs.save(folder, "SEVERGEN")
    holder("rsa", "VOLGSBYT").save(folder, "old")
    Authority(needs.suite("rsa"), "Другой УЦ").root.save(folder, "other-ca")
    workbooks = {f"{number}.xls": sample(FORMS[TO_CFR], f"№ {number}") for number in range(1, 10)}
    meter_data = mime.attachment("METER.xml", "application/xml", [b"<meter/>"])
    signed = sealing.signed(mime.multipart("multipart/mixed", [meter_data]), theirs.identity, pki.days(0))
    days_off = [{"month": month, "days": "1,2,3,4,5,6,7,8,9,12,23"} for month in range(1, 13)]
    inputs = workbooks | {
        "1.xls.sig": cades.sign([workbooks["1.xls"]], theirs.identity, pki.days(0)),
        "envelope.p7m": b"".join(envelopes.encrypt([b"secret"], 6, ours.certificate, pki.days(0))),
        "ca.crl": pki.crl(root, issued=-4),
        "document.eml": b"From: edo@severgen.example\r\n" + b"".join(signed),
        "stray.eml": b"From: someone@elsewhere.example\r\nSubject: Hello\r\n\r\nHello.",
        "parties.csv": b"code,role,name,email\nCFR,cfr,CFR,edo@cfr.example\nVOLGSBYT,participant,V,edo@v.example\n",
        "manifest.csv": f"file,form,to\n6.xls,{TO_CFR},CFR\nabsent.xls,{TO_CFR},CFR\n".encode(),
        "contracts.csv": b"contract,terminated_on\nD-1,2089-06-30\n",
        "calendar.json": json.dumps({"year": 2090, "months": days_off}).encode(),
    }
    for name, data in inputs.items():
        (folder / name).write_bytes(data)
