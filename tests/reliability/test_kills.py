"""SIGKILL at random moments, with relay faults and a full disk. TEST_KILLS and TEST_SEED choose the run."""

import os
import random
import shutil
from collections import Counter

import pytest

from tests.reliability.faulty_relay import FaultyRelay
from tests.reliability.forker import forking
from tests.reliability.killer import Killer
from tests.reliability.promises import assert_intact, finish_and_check
from tests.reliability.workload import WORKS, Workload, prepare
from tests.support import load, wrapping
from tests.support.archive_stamps import ClockedService
from tests.support.gateway import Gateway
from tests.support.office import NAME, document

KILLS = int(os.environ.get("TEST_KILLS", 16))
SEED = int(os.environ.get("TEST_SEED", 1))
KILLS_TO_A_HOME = 40  # a check reads the whole journal, so one home for a long run would grow ever slower


@pytest.fixture
def relay():
    with (relay := FaultyRelay(random.Random(SEED))).listening():
        yield relay


@pytest.fixture
def new_gateway(make_gateway, model_gateway):
    model = prepare(make_gateway(folder="model").copy_of(model_gateway))
    model.configure("mail", retry_initial_seconds=0, retry_max_seconds=0.05, retry_give_up_hours=24 * 3650)
    model.configure("gateway", processes=2), model.configure("http", port=0), model.configure("inbound", port=0)

    def new(name):
        shutil.copytree(model.path, model.folder / name / "home")
        return Gateway(model.folder / name)

    with ClockedService().serving(model):
        yield new


def warm_up(gateway):
    mail = gateway.write("mail.eml", wrapping.mail(wrapping.carrying(wrapping.pair(NAME, document()))))
    lines = [("send", "--manifest", load.manifest(gateway, 4)), ("receive", mail), ("serve", "--until-idle")]
    lines += [("archive", "renew"), ("archive", "purge"), ("audit", "verify")]
    return [["--home", gateway.path, *each, "--json"] for each in lines]


@pytest.mark.sqlite
def test_kills_lose_nothing_misdeliver_nothing_and_destroy_nothing_early(new_gateway, relay, tmp_path):
    rng, totals = random.Random(SEED), Counter()
    with forking(tmp_path, warm_up(new_gateway("warm-up"))) as forker:
        killer = Killer(forker, rng)
        for before in range(0, KILLS, KILLS_TO_A_HOME):
            relay.received, relay.offered, relay.fault_share = [], [], 0.1
            workload = Workload(new_gateway(f"after-{before}"), killer, rng)
            enough = min(before + KILLS_TO_A_HOME, KILLS)
            while killer.kills.total() < enough or not (killer.full_disks and relay.faults):
                fewest = min(killer.kills[each] for each in WORKS)
                work = rng.choice([each for each in WORKS if killer.kills[each] == fewest])
                assert killer.runs[work] < 5 * fewest + 30, f"the kills keep missing `{work}`"
                getattr(workload, work)()
                if rng.random() < 0.1:  # not always: opening the home cleans up, and the next victim should have to
                    assert_intact(workload)
            totals += finish_and_check(workload, relay)
            shutil.rmtree(workload.gateway.folder)
    print(f"\nSeed {SEED}. Kills that interrupted work: {killer.kills.total()}, in {killer.runs.total()} runs")
    print("Kills:", dict(sorted(killer.kills.items())))
    print("Relay faults:", dict(relay.faults))
    print("Runs that met a full disk:", killer.full_disks)
    print("Documents and mail:", dict(totals))
