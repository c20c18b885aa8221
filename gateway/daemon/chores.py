"""Periodic work. Each chore is safe to run again, and makes up for any time in which it did not run."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from enum import Enum, auto
from functools import partial

import structlog

from gateway.deadlines.watch import DeadlineWatch
from gateway.errors import REFUSALS
from gateway.exchange.crl_refresh import refresh_crls
from gateway.exchange.duty import mail_alerts
from gateway.exchange.stamping import stamp_backlog
from gateway.home import Home
from gateway.registry.expiry import watch_expiry

log = structlog.get_logger()


class Stage(Enum):
    """When a chore runs under `--until-idle`: before the queue is worked, or after."""

    INTAKE = auto()
    UPKEEP = auto()


@dataclass(frozen=True)
class Chore:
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


class Chores:
    def __init__(self, home: Home) -> None:
        self.all = [
            Chore("crls", partial(refresh_crls, home), home.settings.trust.crl_refresh_hours * 3600, Stage.INTAKE),
            Chore("stamps", partial(stamp_backlog, home), 60),
            Chore("expiry", partial(watch_expiry, home), 3600),
            Chore("deadlines", DeadlineWatch(home), 300),
            Chore("alerts", partial(mail_alerts, home), 10),
        ]

    def run_once(self, stage: Stage) -> None:
        for chore in self.all:
            if chore.stage is stage:
                chore.run()

    @contextmanager
    def scheduled(self) -> Iterator[None]:
        from apscheduler.schedulers.background import BackgroundScheduler

        scheduler = BackgroundScheduler(timezone=UTC, job_defaults={"coalesce": True, "misfire_grace_time": None})
        for chore in self.all:
            scheduler.add_job(chore.run, "interval", seconds=chore.every_seconds, next_run_time=datetime.now(UTC))
        scheduler.start()
        try:
            yield
        finally:
            scheduler.shutdown()
