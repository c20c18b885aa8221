"""Periodic work. Each chore is safe to run again, and makes up for any time in which it did not run."""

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
from gateway.inbound.receiver import Mailroom
from gateway.outbound.alert_mail import mail_alerts
from gateway.outbound.outbox import Outbox
from gateway.pki.crl_refresh import refresh_crls
from gateway.pki.keyring import Vault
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


def all_chores(home: Home, vault: Vault, *, once: bool) -> list[Chore]:
    mailroom, settings = Mailroom(home, vault), home.settings
    return [
        Chore("crls", partial(refresh_crls, home), settings.trust.crl_refresh_hours * 3600, Stage.INTAKE),
        Chore("outbox", partial(Outbox(home).collect, wait=once), 1, Stage.INTAKE),
        Chore("imap", partial(imap.poll, mailroom), settings.imap.poll_seconds, Stage.INTAKE),
        Chore("messages", mailroom.handle_pending, 1, Stage.INTAKE),
        Chore("inbox", partial(fill_inbox, home), 1),
        Chore("answers", partial(mail_answers, home), 1),
        Chore("receipts", partial(watch_receipts, home), 900),
        Chore("stamps", partial(stamp_backlog, home), 60),
        Chore("expiry", partial(watch_expiry, home), 3600),
        Chore("deadlines", DeadlineWatch(home), 300),
        Chore("checkpoint", partial(daily_checkpoint, home, vault), 3600),
        Chore("staging", home.blobs.sweep, 3600),
        Chore("alerts", partial(mail_alerts, home), 10),
    ]


@contextmanager
def run_around(chores: Sequence[Chore]) -> Iterator[None]:
    """Each once, before or after the block."""
    for chore in (each for each in chores if each.stage is Stage.INTAKE):
        chore.run()
    yield
    for chore in (each for each in chores if each.stage is Stage.UPKEEP):
        chore.run()


@contextmanager
def scheduled(chores: Sequence[Chore]) -> Iterator[None]:
    from apscheduler.schedulers.background import BackgroundScheduler

    scheduler = BackgroundScheduler(
        timezone=UTC,
        executors={"default": {"type": "threadpool", "max_workers": len(chores)}},
        job_defaults={"coalesce": True, "misfire_grace_time": None},
    )
    for chore in chores:
        scheduler.add_job(chore.run, "interval", seconds=chore.every_seconds, next_run_time=datetime.now(UTC))
    scheduler.start()
    try:
        yield
    finally:
        scheduler.shutdown()
