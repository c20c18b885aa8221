"""The power fails at each point of a real run, and the disk keeps only what had been synced by then."""

import hashlib
import json
import re
import shutil
import sys
from dataclasses import dataclass, field

import pytest

from tests.reliability import system_calls
from tests.reliability.disk import HARMLESS, Disk, rebuild
from tests.support import load, wrapping
from tests.support.gateway import ENCRYPTED, PARTIES, PRIVATE, TO_CFR, Gateway
from tests.support.office import NAME, Office, document

# One process runs every command, because starting Python under strace would be most of the test.
COMMANDS = """
import json, sys
from gateway.cli.main import app
from tests.support.shortcuts import take_shortcuts
take_shortcuts()
for line in json.loads(sys.argv[1]):
    if status := app(line, standalone_mode=False):
        sys.exit(status)
"""
DOCUMENT_ID = rb"\d{8}-[0-9A-Z]{14}"


class Script(Gateway):
    """Writes its commands down instead of running them. The home lies alone in `disk`, and `edo init` makes it."""

    def __init__(self, folder):
        super().__init__(folder)
        self.disk, self.lines = folder / "disk", []
        self.path = self.disk / "home"
        self.disk.mkdir()

    def edo(self, *arguments):
        self.lines.append(["--home", str(self.path), *map(str, arguments), "--json"])


@dataclass
class Point:
    """One state of the disk, with all that the world had been told before the next."""

    tree: dict
    ids: set = field(default_factory=set)  # those that a command had printed
    mailed: set = field(default_factory=set)  # the ids whose message had begun to leave


def points_of(calls, disk):
    point = Point(disk.after_power_loss())
    for call in calls:
        if call.result is None and call.name == "write" and call.file()[0] == "1":
            point.ids |= {each.decode() for each in re.findall(DOCUMENT_ID, call.data(1))}
        elif call.result is None and call.name == "sendto":
            point.mailed |= {each.decode() for each in re.findall(rb"X-EDO-Document: (\S+)", call.data(1))}
        elif disk.apply(call) and (tree := disk.after_power_loss()) != point.tree:
            yield point
            point = Point(tree, set(point.ids), set(point.mailed))
    yield point


def by_document(mails):
    found = ((re.search(rb"X-EDO-Document: (\S+)", each.content), each) for each in mails)
    return {header[1].decode(): mail for header, mail in found if header}


@pytest.mark.sqlite
def test_every_id_that_was_given_out_survives_a_power_loss_at_any_point(tmp_path, relay, monkeypatch):
    for name, value in {"HOST": "127.0.0.1", "PORT": relay.port, "TLS": "none", "SENDER": "edo@ats.example"}.items():
        monkeypatch.setenv(f"EDO_MAIL__{name}", str(value))
    monkeypatch.setenv("EDO_GATEWAY__PROCESSES", "2")
    script = Script(tmp_path.resolve()).set_up({code: PARTIES[code] for code in (*load.PARTICIPANTS, "CFR")})
    Office(script)
    script.edo("send", script.file(TO_CFR), "--form", TO_CFR)
    script.edo("send", script.file(PRIVATE), "--form", PRIVATE, "--to", "SEVERGEN")
    script.edo("send", "--manifest", load.manifest(script, 5))
    incoming = script.write(NAME, document()).read_bytes()
    script.edo("receive", script.write("mail.eml", wrapping.mail(wrapping.carrying(wrapping.pair(NAME, incoming)))))
    script.edo("serve", "--until-idle")
    script.edo("send", script.file(), "--form", ENCRYPTED, "--to", "VOLGSBYT")

    line = [sys.executable, "-u", "-c", COMMANDS, json.dumps(script.lines)]
    calls, disk = system_calls.record(line, tmp_path / "trace", ignoring=HARMLESS), Disk(script.disk)
    points = [each for each in points_of(calls, disk) if each.ids]
    disk.assert_matches_the_real_folder()
    first_mails = by_document(relay.received)
    assert len(points[-1].ids) == 9 and len(first_mails) == 6 and points[-1].mailed == first_mails.keys()

    survivor, mailed = Gateway(tmp_path), set()
    survivor.path = tmp_path / "after" / "home"
    for point in points:
        rebuild(point.tree, survivor.path.parent)
        assert survivor.edo("audit", "verify")["ok"]  # this also reads every stored file against its digest
        rows = {each["id"]: each for each in survivor.edo("audit", "receipts")}
        assert point.ids <= rows.keys(), "an id was given out before its document was on the disk"
        for row in rows.values():
            assert row["sha256"] == hashlib.sha256((tmp_path / row["filename"]).read_bytes()).hexdigest()
        if point.mailed != mailed or point is points[-1]:
            assert_the_work_goes_on(survivor, relay, rows, {each: first_mails[each] for each in point.mailed})
        mailed = point.mailed
        shutil.rmtree(survivor.path.parent)
    print(f"\nStates of the disk that were checked: {len(points)}")


def assert_the_work_goes_on(gateway, relay, rows, first_mails):
    """The key has survived too, a message that leaves again is the same bytes, and the inbox is filled."""
    relay.received.clear()
    summary = gateway.serve()
    assert (summary["queued"], summary["failed"]) == (0, 0), summary
    assert all(first_mails.get(each, mail) == mail for each, mail in by_document(relay.received).items())
    (incoming,) = (each for each in rows.values() if each["direction"] == "in")
    handed_over = gateway.path / "inbox" / incoming["form"] / incoming["party"] / incoming["id"] / NAME
    assert handed_over.read_bytes() == (gateway.folder / NAME).read_bytes()
