"""Handing deliveries to Procrastinate, in the transaction that makes them due. Only on PostgreSQL."""

import secrets
from collections import defaultdict
from collections.abc import Iterable
from functools import cache
from typing import Any

from sqlmodel import Session

from gateway.errors import Refusal
from gateway.store.tables.documents import Delivery

TASK = "carry"
BATCH = 50  # deliveries to a courier at a time
_LAST = -(2**31)


def enqueue(session: Session, deliveries: Iterable[Delivery]) -> None:
    """Puts the deliveries into jobs, in batches. Each delivery stores its job's name until that job ends."""
    from procrastinate.exceptions import ConnectorException

    groups = defaultdict(list)
    for each in deliveries:
        groups[each.channel, -int(each.due_at.timestamp() // 60) if each.due_at else _LAST].append(each)
    connection = session.connection().connection.driver_connection
    for (channel, priority), members in groups.items():
        for start in range(0, len(members), BATCH):
            name = secrets.token_hex(8)
            for each in members[start : start + BATCH]:
                each.job = name
            try:
                _app().configure_task(TASK, queue=channel, priority=priority, connection=connection).defer(job=name)
            except ConnectorException as error:
                raise Refusal("database_unavailable.job_queue", cause=error.__cause__) from error


def create_tables(session: Session) -> None:
    connection = session.connection().connection.driver_connection
    assert connection
    if not connection.execute("SELECT to_regclass('procrastinate_jobs')").fetchone()[0]:
        connection.execute(_app().schema_manager.get_schema())


@cache
def _app() -> Any:
    import procrastinate

    return procrastinate.App(connector=procrastinate.SyncPsycopgConnector())  # never opened: it borrows our connection
