"""What docs/reliability.md promises."""

import errno
import json
import os
import random
import signal
import socket
import sqlite3
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import pytest

from gateway.inbound.receiver import Receiver
from gateway.rates import Pace
from gateway.store.blobs import Blobs
from tests.support import load, needs
from tests.support.gateway import ENCRYPTED, PRIVATE, TO_CFR, XML_TO_CFR, eventually
from tests.support.relay import STALL, Relay

# Loads the program once, then forks a real `edo` for each request: starting Python would be most of the test.
FORKER = """
import json, os, sys, gateway.cli.send, gateway.cli.serve, gateway.daemon.http, gateway.web.app
from gateway.cli.main import app
for request in iter(sys.stdin.readline, ""):
    output, *arguments = json.loads(request)
    if not (pid := os.fork()):
        sys.stdout = open(output, "w")
        try:
            app(arguments)
        finally:
            sys.stdout.flush()
            os._exit(0)
    print(pid, flush=True)
    sys.stdin.readline()
    print(os.waitpid(pid, 0)[1], flush=True)
"""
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


def test_sixty_kills_lose_nothing_and_park_nothing(gateway, relay):
    rng, killed, acknowledged, manifests = random.Random(8), {"send": 0, "serve": 0}, [], []
    longest_wait = {"send": 0.1, "serve": 0.2}
    gateway.configure("mail", retry_initial_seconds=0)
    relay.before_reply = lambda: time.sleep(0.01)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    with subprocess.Popen([sys.executable, "-c", FORKER], cwd=needs.ROOT, **pipes) as forker:

        def ask(line):
            print(line, file=forker.stdin, flush=True)
            return int(forker.stdout.readline())

        def run(command, *options, sign):
            """Kills it at some moment after the sign that it is at work. Returns its answer, if it got that far."""
            output, before = gateway.write("answer.json", b""), sign()
            pid = ask(json.dumps([str(output), "--home", str(gateway.path), command, *map(str, options), "--json"]))
            while sign() == before and not output.stat().st_size:
                time.sleep(0.002)
            time.sleep(rng.uniform(0, longest_wait[command]))
            os.kill(pid, signal.SIGKILL)
            was_running = ask("reap") == signal.SIGKILL
            killed[command] += was_running
            # Settles near the length of a run on this machine, so that kills fall all over it and a few after its end.
            longest_wait[command] *= 1.1 if was_running else 0.75
            with suppress(ValueError):
                return json.loads(output.read_text())

        def staging():
            return (gateway.path / "blobs" / "staging").stat().st_mtime_ns

        def activity():
            return staging(), len(relay.offered)

        while min(killed.values()) < 30:
            assert len(manifests) < 300
            manifests.append(load.manifest(gateway, 6, f"{len(manifests)}.csv"))
            answer = run("send", "--manifest", manifests[-1], sign=staging)
            acknowledged += answer["accepted"] if answer else []
            run("serve", "--until-idle", sign=activity)
    gateway.serve()
    arrived = b"".join(each.content[:1000] for each in relay.received)
    assert acknowledged and all(each["id"].encode() in arrived for each in acknowledged)
    everything = [each for path in manifests for each in gateway.edo("send", "--manifest", path)["accepted"]]
    gateway.serve()
    load.assert_each_got_its_own(gateway, relay, everything)
    rows = gateway.edo("audit", "receipts")
    assert len(rows) == 6 * len(manifests) and {each["kind"] for row in rows for each in row["evidence"]} == {"sent"}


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
