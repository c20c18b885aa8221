"""What docs/reliability.md promises."""

import errno
import json
import os
import signal
import socket
import sqlite3
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from gateway.inbound.receiver import Receiver
from gateway.rates import Pace
from gateway.store.blobs import Blobs
from tests.support import load, needs
from tests.support.gateway import ENCRYPTED, PRIVATE, TO_CFR, XML_TO_CFR, eventually
from tests.support.relay import STALL, Relay

SEGFAULT = """
import ctypes, resource
from gateway.cli.main import main
from gateway.inbound import receiver
from gateway.outbound import seal
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
sealing = seal.Sealer.seal
seal.Sealer.seal = lambda self, job: ctypes.string_at(0) if "poison" in job.document.filename else sealing(self, job)
receiver.Receiver._look_into = lambda *_: ctypes.string_at(0)
main()
"""


def kinds(gateway, document_id):
    return [each["kind"] for each in gateway.delivery(document_id)["evidence"]]


def test_under_concurrent_load_each_recipient_gets_its_own_bytes_once(gateway, relay):
    manifests = [load.manifest(gateway, 60, f"{number}.csv") for number in range(2)]
    lines = [gateway.command_line("send", "--manifest", each, "--json") for each in manifests * 2]
    with gateway.daemon(EDO_GATEWAY__PROCESSES="3") as daemon, ThreadPoolExecutor() as senders:
        answers = [
            json.loads(each) for each in senders.map(lambda line: subprocess.check_output(line, cwd=needs.ROOT), lines)
        ]
        eventually(lambda: not gateway.edo("queue", "list"))
        daemon.terminate()
        assert daemon.wait() == 0 and "Sent 120," in daemon.log.read_text()
    first_time = [each for answer in answers for each in answer["accepted"] if not each["duplicate"]]
    assert len(first_time) == 120 and load.assert_each_got_its_own(gateway, relay, first_time) == 0


def test_a_stalled_relay_and_a_stalled_peer_hold_up_no_other_channel(gateway, relay):
    relay.data_replies = [STALL] * 10
    with (robot := Relay()).listening(), socket.create_server(("127.0.0.1", 0)) as mute:
        gateway.configure("aspmailer", port=robot.port)
        gateway.amend(XML_TO_CFR, "--channel", "soap")
        gateway.edo("party", "update", "CFR", "--soap-url", f"http://127.0.0.1:{mute.getsockname()[1]}/soap")
        stuck = [gateway.send(ENCRYPTED), gateway.send(XML_TO_CFR)]
        with gateway.daemon() as daemon:
            eventually(lambda: relay.offered)
            others = gateway.send(TO_CFR), gateway.send(PRIVATE)
            eventually(lambda: list(map(gateway.state, others)) == ["sent", "published"])
            daemon.terminate()
            assert daemon.wait() == 0
    assert [(gateway.state(each), kinds(gateway, each)) for each in stuck] == [("queued", [])] * 2


def test_a_stall_times_out_and_is_not_called_sent(gateway, relay):
    relay.data_replies = [STALL]
    gateway.configure("mail", timeout_seconds=0.5)
    document_id = gateway.send()
    gateway.serve()
    assert (gateway.state(document_id), kinds(gateway, document_id)) == ("queued", ["deferred"])


def test_a_relay_that_hangs_up_between_messages_costs_no_attempt(gateway, relay):
    relay.hangs_up_after_each = True
    gateway.configure("mail", connections=1)
    sent = [gateway.send() for _ in range(3)]
    gateway.serve()
    assert [kinds(gateway, each) for each in sent] == [["sent"]] * 3 and len(relay.connections) == 3


def test_a_full_disk(gateway, relay, monkeypatch):
    def no_space(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    queued, before = gateway.send(), gateway.stored_files()
    with monkeypatch.context() as full:
        full.setattr(os, "fsync", no_space)
        assert gateway.refusal("send", gateway.file(), "--form", TO_CFR)["code"] == "storage_unavailable"
        assert "No space" in gateway.serve()["waiting"][0]["reason"]
    assert gateway.stored_files() == before and relay.offered == []
    assert gateway.serve()["sent"] == 1 and [each["id"] for each in gateway.edo("audit", "receipts")] == [queued]


def test_a_database_that_cannot_grow(gateway):
    size = (gateway.path / "edo.sqlite3").stat().st_size
    limit = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (40000, {size}))"
    limit += "; from gateway.cli.main import main; main()"
    line = [
        sys.executable,
        "-B",
        "-c",
        limit,
        "--home",
        gateway.path,
        "send",
        gateway.file(),
        "--form",
        TO_CFR,
        "--json",
    ]
    done = subprocess.run(line, cwd=needs.ROOT, capture_output=True)
    assert json.loads(done.stdout)["error"]["code"] == "database_unavailable" and gateway.edo("audit", "receipts") == []


def test_a_locked_database_refuses_and_causes_no_second_send(gateway, relay, monkeypatch):
    monkeypatch.setattr("gateway.store.database.LOCK_WAIT_SECONDS", 0.1)
    document_id = gateway.send()
    with closing(sqlite3.connect(gateway.path / "edo.sqlite3", isolation_level=None, check_same_thread=False)) as other:
        other.execute("BEGIN IMMEDIATE")
        assert gateway.refusal("send", gateway.file(), "--form", TO_CFR)["code"] == "database_unavailable"
        other.rollback()
        relay.before_reply = lambda: (other.execute("BEGIN IMMEDIATE"), threading.Timer(1, other.rollback).start())
        gateway.serve()
    assert len(relay.offered) == 1 and kinds(gateway, document_id) == ["sent"]


def test_a_clock_that_steps_back(gateway, relay, clock):
    relay.data_replies = ["451 later"]
    deferred = gateway.send()
    gateway.serve()
    fresh = gateway.send()
    clock.advance(minutes=-5)
    gateway.serve()
    assert (gateway.state(deferred), gateway.state(fresh)) == ("queued", "sent")
    clock.advance(days=-3)
    gateway.serve()
    assert gateway.state(deferred) == "sent" and len(relay.received) == 2


def test_a_document_that_raises_is_parked_after_three_tries(gateway, relay, clock, monkeypatch):
    poison, healthy = gateway.send(ENCRYPTED, "--name", "poison.xls"), gateway.send()
    digest, read = gateway.edo("show", poison)["sha256"], Blobs.read
    with monkeypatch.context() as faulty:
        faulty.setattr(Blobs, "read", lambda self, sha256: 1 / 0 if sha256 == digest else read(self, sha256))
        for _ in range(4):
            gateway.serve()
            clock.advance(hours=1)
    assert kinds(gateway, poison) == ["crashed", "crashed", "failed"] and gateway.state(healthy) == "sent"


def test_what_crashes_the_whole_process_is_parked_too(gateway, relay):
    gateway.configure("mail", retry_initial_seconds=0, retry_max_seconds=0.05, connections=1)
    poison, healthy = gateway.send(ENCRYPTED, "--name", "poison.xls"), gateway.send()
    with gateway.home() as home:
        Receiver(home).store([b"Subject: poison\n\n"], "test")
    line = [sys.executable, "-c", SEGFAULT, "--home", gateway.path, "serve", "--until-idle"]
    statuses = []
    while gateway.state(poison) == "queued" and len(statuses) < 9:
        statuses.append(subprocess.run(line, cwd=needs.ROOT, capture_output=True).returncode)
    assert statuses.count(-signal.SIGSEGV) == 4 and gateway.edo("quarantine", "list")[0]["code"] == "internal_error"
    assert kinds(gateway, poison) == ["crashed", "crashed", "failed"] and gateway.state(healthy) == "sent"


def test_in_a_backlog_the_nearest_deadline_goes_first(gateway, relay):
    gateway.configure("mail", connections=1)
    gateway.amend(ENCRYPTED, "--deadline", "dpm-final-registers")
    gateway.amend(TO_CFR, "--channel", "mail", "--deadline", "none")
    undated, later, sooner = (
        gateway.send(TO_CFR),
        *(gateway.send(ENCRYPTED, "--period", each) for each in ("2090-02", "2090-01")),
    )
    gateway.serve()
    assert [each.content.partition(b"X-EDO-Document: ")[2].split()[0].decode() for each in relay.received] == [
        sooner,
        later,
        undated,
    ]


def test_the_cap_on_a_relay_holds_across_its_channels(gateway, relay, monkeypatch):
    gateway.configure("mail", max_per_second=20)
    paces, next_turn = [], Pace.next_turn
    monkeypatch.setattr(Pace, "next_turn", lambda self: paces.append(self) or next_turn(self))
    gateway.send(ENCRYPTED), gateway.send(TO_CFR)
    gateway.serve()
    assert len(paces) == len(relay.received) == 2 and paces[0] is paces[1]
    monkeypatch.setattr(time, "monotonic", lambda: 1e12)
    assert [paces[0].next_turn() for _ in range(3)] == pytest.approx([0, 0.05, 0.1], abs=0.001)
