"""A periodic task that is late, or fails, shows in the doctor and in the metrics."""

import pytest

from gateway.daemon.periodic import PeriodicTask, Runner
from gateway.errors import Refusal
from gateway.operations.checks.periodic import check_periodic
from gateway.operations.periodic import task_statuses
from gateway.web.metrics import metrics_text

OFTEN, HOURLY = PeriodicTask("often", lambda: None, 1), PeriodicTask("hourly", lambda: None, 3600)


@pytest.fixture
def home(gateway):
    with gateway.home() as home:
        yield home


def warnings(home):
    return " ".join(str(each.detail) for each in check_periodic(home) if each.status != "ok")


def late(home):
    return [each.name for each in task_statuses(home) if each.is_late]


def test_a_task_is_late_by_its_own_interval_until_it_runs_again(home, clock):
    runner = Runner(home, [OFTEN, HOURLY], once=False)
    assert "has not run yet" in warnings(home)
    runner.run(HOURLY)
    assert warnings(home) == ""
    clock.advance(minutes=6)
    assert late(home) == ["often"] and "late: often." in warnings(home)
    assert b'edo_periodic_task_late{task="often"} 1' in metrics_text(home)
    runner.run(OFTEN)
    assert late(home) == []


@pytest.mark.parametrize(
    ("error", "words"),
    [(Refusal("worker_failed"), "abnormally"), (OSError(28, "No space"), "No space"), (KeyError(), "KeyError")],
)
def test_a_failure_shows_with_its_cause_until_a_run_succeeds(home, error, words):
    errors = [error]

    def work():
        if errors:
            raise errors.pop()

    runner = Runner(home, [task := PeriodicTask("flaky", work, 1)], once=False)
    runner.run(task)
    assert words in warnings(home) and b'edo_periodic_task_failing{task="flaky"} 1' in metrics_text(home)
    runner.run(task)
    assert warnings(home) == ""


def test_runs_are_saved_now_and_then_and_not_each_time(home, clock, monkeypatch):
    runner = Runner(home, [OFTEN], once=False)
    runner.run(OFTEN)
    clock.advance(minutes=6)
    runner.run(OFTEN)
    assert late(home) == ["often"]
    monkeypatch.setattr("gateway.daemon.periodic._SAVE_SECONDS", 0)
    runner.run(OFTEN)
    assert late(home) == []


def test_a_nodes_older_run_does_not_hide_a_newer_one(home, clock):
    slow = Runner(home, [OFTEN], once=True)
    slow.run(OFTEN)
    clock.advance(minutes=6)
    Runner(home, [OFTEN], once=False).run(OFTEN)
    slow.save()
    assert late(home) == []


def test_a_task_that_this_release_lacks_is_not_late_for_ever(home):
    Runner(home, [OFTEN, HOURLY], once=True).save()
    Runner(home, [OFTEN], once=True).save()
    assert [each.name for each in task_statuses(home)] == ["often"]


def test_a_run_until_idle_counts(gateway, home, clock):
    gateway.serve()
    clock.advance(days=2)
    assert "outbox" in late(home)
    gateway.serve()
    assert late(home) == []


@pytest.mark.parametrize("shared", [False, True], ids=["sqlite", "postgresql"])
def test_a_task_for_every_node_runs_once_and_outside_the_job_queue(make_gateway, monkeypatch, shared):
    gateway, runs = make_gateway(shared=shared), []
    gateway.edo("init")

    def work():
        runs.append(gateway.sql("SELECT task_name FROM procrastinate_jobs") if shared else [])

    tasks = [PeriodicTask("own disk", work, 1, on_every_node=True)]
    monkeypatch.setattr("gateway.daemon.serve.periodic_tasks", lambda *_, **__: tasks)
    gateway.serve()
    assert runs == [[]]
