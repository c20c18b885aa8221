"""Periodic work. Each task is safe to run again, and makes up for any time in which it did not run."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from enum import Enum, auto

import structlog

from gateway.errors import REFUSALS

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

    def run(self) -> None:
        try:
            self.work()
        except (*REFUSALS, OSError) as trouble:
            log.warning("chore_failed", chore=self.name, detail=str(trouble))
        except Exception:
            log.exception("chore_crashed", chore=self.name)


@contextmanager
def run_around(tasks: Sequence[PeriodicTask]) -> Iterator[None]:
    """Each once, before or after the block."""
    for task in (each for each in tasks if each.stage is Stage.INTAKE):
        task.run()
    yield
    for task in (each for each in tasks if each.stage is Stage.UPKEEP):
        task.run()


@contextmanager
def scheduled(tasks: Sequence[PeriodicTask]) -> Iterator[None]:
    from apscheduler.schedulers.background import BackgroundScheduler

    scheduler = BackgroundScheduler(
        timezone=UTC,
        executors={"default": {"type": "threadpool", "max_workers": len(tasks)}},
        job_defaults={"coalesce": True, "misfire_grace_time": None},
    )
    for task in tasks:
        scheduler.add_job(task.run, "interval", seconds=task.every_seconds, next_run_time=datetime.now(UTC))
    scheduler.start()
    try:
        yield
    finally:
        scheduler.shutdown()
