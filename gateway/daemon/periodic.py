"""Periodic work. Each task is safe to run again, and makes up for any time in which it did not run."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from enum import Enum, auto
from functools import partial

import structlog

from gateway.archive.checkpoints import daily_checkpoint
from gateway.archive.late_stamps import stamp_backlog
from gateway.deadlines.watch import DeadlineWatch
from gateway.errors import REFUSALS
from gateway.home import Home
from gateway.inbound import imap
from gateway.inbound.confirmation import watch_receipts
from gateway.inbound.follow_up import fill_inbox, mail_answers
from gateway.inbound.receiver import Receiver
from gateway.outbound.alert_mail import mail_alerts
from gateway.outbound.outbox import Outbox
from gateway.pki.crl_refresh import refresh_crls
from gateway.pki.keyring import PrivateKeys
from gateway.registry.expiry import watch_expiry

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


def periodic_tasks(home: Home, private_keys: PrivateKeys, *, once: bool) -> list[PeriodicTask]:
    receiver, settings = Receiver(home, private_keys), home.settings
    return [
        PeriodicTask("crls", partial(refresh_crls, home), settings.trust.crl_refresh_hours * 3600, Stage.INTAKE),
        PeriodicTask("outbox", partial(Outbox(home).collect, wait=once), 1, Stage.INTAKE),
        PeriodicTask("imap", partial(imap.poll, receiver), settings.imap.poll_seconds, Stage.INTAKE),
        PeriodicTask("messages", receiver.handle_pending, 1, Stage.INTAKE),
        PeriodicTask("inbox", partial(fill_inbox, home), 1),
        PeriodicTask("answers", partial(mail_answers, home), 1),
        PeriodicTask("receipts", partial(watch_receipts, home), 900),
        PeriodicTask("stamps", partial(stamp_backlog, home), 60),
        PeriodicTask("expiry", partial(watch_expiry, home), 3600),
        PeriodicTask("deadlines", DeadlineWatch(home), 300),
        PeriodicTask("checkpoint", partial(daily_checkpoint, home, private_keys), 3600),
        PeriodicTask("staging", home.blobs.sweep, 3600),
        PeriodicTask("alerts", partial(mail_alerts, home), 10),
    ]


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
