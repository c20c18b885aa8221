"""Have the periodic tasks run on time? The doctor and the metrics both ask here."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from sqlmodel import select

from gateway.home import Home
from gateway.messages import Sentence, stored_sentence
from gateway.store.tables.periodic import TaskRun

GRACE = timedelta(minutes=5)  # for the run itself, and for a restart of the daemon


@dataclass(frozen=True)
class TaskStatus:
    name: str
    ran_at: datetime
    is_late: bool
    failure: Sentence | None


def task_statuses(home: Home) -> list[TaskStatus]:
    """Empty until the daemon has started once."""
    with home.reading() as session:
        runs = session.exec(select(TaskRun).order_by(TaskRun.name)).all()
    now = home.clock.now()
    return [
        TaskStatus(
            name=run.name,
            ran_at=run.at,
            is_late=now - run.at > timedelta(seconds=run.every_seconds) + GRACE,
            failure=stored_sentence(run.failure, run.failure["id"]) if run.failure else None,
        )
        for run in runs
    ]
