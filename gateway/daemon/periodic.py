"""Periodic work. Each task is safe to run again, and makes up for any time in which it did not run."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from enum import Enum, auto

import structlog
from sqlmodel import select

from gateway.errors import Refusal, as_refusals
from gateway.home import Home
from gateway.messages import Sentence
from gateway.store.tables.periodic import TaskRun

_SAVE_SECONDS = 30  # some tasks run every second, and saving a run takes the write lock
log = structlog.get_logger()


class Stage(Enum):
    """When a task runs under `--until-idle`: before the queue is worked, or after."""

    INTAKE = auto()
    UPKEEP = auto()


@dataclass(frozen=True)
class PeriodicTask:
    name: str
    work: Callable[[], object]
    every_seconds: float
    stage: Stage = Stage.UPKEEP
    on_every_node: bool = False  # it looks after the machine's own disk; other tasks run on one node at a time


class Runner:
    """Runs tasks, and saves when each last ran, so that the doctor and the metrics can tell if one is late."""

    def __init__(self, home: Home, tasks: Sequence[PeriodicTask], *, once: bool) -> None:
        """With `once`, nothing is saved until the caller asks."""
        self.tasks = tasks
        self._once = once
        self._home = home
        self._unsaved: dict[str, TaskRun] = {}
        self._has_failed: dict[str, bool] = {}
        self._saved_at = time.monotonic()
        self._lock = threading.Lock()

    def run(self, task: PeriodicTask) -> None:
        failure = _attempt(task)
        stored = failure.to_stored() if failure else None
        run = TaskRun(name=task.name, every_seconds=task.every_seconds, at=self._home.clock.now(), failure=stored)
        with self._lock:
            self._unsaved[task.name] = run
            is_news = self._has_failed.get(task.name) != bool(failure)
            self._has_failed[task.name] = bool(failure)
        if not self._once and (is_news or time.monotonic() - self._saved_at > _SAVE_SECONDS):
            self.save()

    def save(self) -> None:
        """Also lists the tasks that have yet to run, and forgets those that this release no longer has."""
        with self._lock:
            runs, self._unsaved, self._saved_at = self._unsaved, {}, time.monotonic()
        try:
            with self._home.change() as change:
                saved = {each.name: each for each in change.session.exec(select(TaskRun))}
                for task in self.tasks:
                    run, earlier = runs.get(task.name), saved.pop(task.name, None)
                    if earlier is None:
                        listed = TaskRun(name=task.name, every_seconds=task.every_seconds, at=change.now)
                        change.session.add(run or listed)
                    elif run and not run.at < earlier.at <= change.now:  # another node may have run it since
                        change.session.merge(run)
                for dropped in saved.values():
                    change.session.delete(dropped)
        except Refusal as refusal:
            log.warning("store_unavailable", detail=refusal.message)
            with self._lock:
                self._unsaved = runs | self._unsaved


@contextmanager
def run_around(runner: Runner, tasks: Sequence[PeriodicTask]) -> Iterator[None]:
    """Runs each task once, before or after the block."""
    for task in (each for each in tasks if each.stage is Stage.INTAKE):
        runner.run(task)
    yield
    for task in (each for each in tasks if each.stage is Stage.UPKEEP):
        runner.run(task)


@contextmanager
def scheduled(runner: Runner, tasks: Sequence[PeriodicTask]) -> Iterator[None]:
    """Runs each task now and then at its interval, in threads, until the block ends."""
    from apscheduler.schedulers.background import BackgroundScheduler

    scheduler = BackgroundScheduler(
        timezone=UTC,
        executors={"default": {"type": "threadpool", "max_workers": len(tasks) or 1}},
        job_defaults={"coalesce": True, "misfire_grace_time": None},
    )
    for task in tasks:
        scheduler.add_job(runner.run, "interval", [task], seconds=task.every_seconds, next_run_time=datetime.now(UTC))
    scheduler.start()
    try:
        yield
    finally:
        scheduler.shutdown()


def _attempt(task: PeriodicTask) -> Sentence | None:
    """Returns why the task failed, if it did. Operators search their logs for these events, so the names stay."""
    try:
        with as_refusals():
            task.work()
    except (Refusal, OSError) as error:
        log.warning("chore_failed", chore=task.name, detail=str(error))
        return Refusal.of(error).sentence
    except Exception as error:
        log.exception("chore_crashed", chore=task.name)
        return Sentence("internal_error.periodic_task", kind=type(error).__name__)
    return None
