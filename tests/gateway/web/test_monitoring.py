import asyncio
import re
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from gateway.web import monitoring
from gateway.web.single_flight import SingleFlight
from tests.support import needs
from tests.support.gateway import TO_CFR


@pytest.mark.parametrize(
    ("part", "status"),
    [
        ("gateway.store.database.Database.reading", "database_unavailable"),
        ("gateway.store.blobs.Blobs.exists", "storage_unavailable"),
    ],
)
def test_a_store_that_hangs_makes_the_gateway_unready_and_costs_one_thread(gateway, monkeypatch, part, status):
    token, released, calls = gateway.bearer("--role", "auditor"), threading.Event(), []

    def hang(*_):
        calls.append(None)
        released.wait(60)
        raise OSError

    monkeypatch.setattr(monitoring, "READY_SECONDS", 0.5)
    with gateway.site() as site, ThreadPoolExecutor(8) as callers:
        with monkeypatch.context() as hanging:
            hanging.setattr(part, hang)
            answers = list(callers.map(lambda _: site.get("/readyz", headers=token), range(8)))
            assert site.get("/healthz", headers=token).status_code == 200
            begun = len(calls)
            released.set()
        assert {(each.status_code, each.json()["status"]) for each in answers} == {(503, status)} and begun == 1
        assert 200 in [site.get("/readyz").status_code for _ in range(3)]


def test_a_storage_without_its_label_is_not_ready(gateway, monkeypatch):
    with gateway.site() as site, monkeypatch.context() as unmounted:
        unmounted.setattr("gateway.store.blobs.Blobs.exists", lambda *_: False)
        assert site.get("/readyz").json() == {"status": "storage_unavailable"}


def test_a_full_disk_is_not_ready(gateway, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=1 << 20))
    with gateway.site() as site:
        answer = site.get("/readyz")
    assert (answer.status_code, answer.json()) == (503, {"status": "disk_full"})


@pytest.mark.parametrize(("stuck", "answer", "runs"), [(1, "ok", 2), (9, None, 3)])
def test_a_stuck_run_is_passed_over_but_only_twice(stuck, answer, runs):
    released, begun = threading.Event(), []

    def work():
        begun.append(None)
        return released.wait(60) if len(begun) <= stuck else "ok"

    async def ask():
        flight = SingleFlight(work, wait_seconds=0.05, stuck_seconds=0.01)
        for _ in range(6):
            try:
                return await flight.result()
            except TimeoutError:
                continue
        return None

    try:
        assert asyncio.run(ask()) == answer and len(begun) == runs
    finally:
        released.set()


def test_the_manual_lists_every_metric(gateway):
    with gateway.site() as site:
        served = set(re.findall(r"# HELP (\w+)", site.get("/metrics").text))
    assert served == set(re.findall(r"`(edo_\w+)`", (needs.ROOT / "docs/reference/monitoring.md").read_text()))


def test_a_held_channel_shows(gateway, relay):
    relay.rcpt_replies[gateway.address("CFR")] = ["554 5.7.1 Relay access denied"]
    gateway.send(TO_CFR)
    gateway.serve()
    with gateway.site() as site:
        assert re.findall(r'edo_channel_held{channel="(\w+)"} 1', site.get("/metrics").text) == ["aspmailer"]
