"""A node's connection to Procrastinate, made to outlast a lost database."""

import asyncio
import threading
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any

import procrastinate
import structlog
from procrastinate.exceptions import ConnectorException
from procrastinate.jobs import Job, Status
from procrastinate.manager import JobManager
from psycopg.conninfo import make_conninfo

from gateway.store.postgresql import Server

_PAUSE_SECONDS = 0.5
_CONNECTION_WAIT_SECONDS = 15
log = structlog.get_logger()


def connector_for(server: Server) -> procrastinate.PsycopgConnector:
    return procrastinate.PsycopgConnector(
        conninfo=make_conninfo(**server.parameters),
        kwargs={"prepare_threshold": None} if server.is_pooled else {},
        min_size=1,
        max_size=4,
        timeout=_CONNECTION_WAIT_SECONDS,
        # Left alone, the pool doubles its pause up to minutes, and would be that late in finding the database back.
        reconnect_timeout=5,
    )


def new_app(connector: procrastinate.PsycopgConnector, stopping: threading.Event) -> procrastinate.App:
    app = procrastinate.App(connector=connector)
    app.job_manager = _InsistentManager(connector, stopping)
    return app


class _InsistentManager(JobManager):
    """Records the end of a job however long that takes.

    Procrastinate tries once. If that fails, the job stays "doing" under a worker that is alive, so no node takes it
    back. Its deliveries would wait, or its lock would stop a periodic task everywhere, until a restart.
    """

    def __init__(self, connector: procrastinate.PsycopgConnector, stopping: threading.Event) -> None:
        super().__init__(connector)
        self._stopping = stopping

    async def finish_job(self, job: Job, status: Status, delete_job: bool) -> None:
        await self._insist(job, partial(super().finish_job, job, status, delete_job))

    async def retry_job(self, job: Job, *arguments: Any, **options: Any) -> None:
        await self._insist(job, partial(super().retry_job, job, *arguments, **options))

    async def _insist(self, job: Job, record: Callable[[], Awaitable[None]]) -> None:
        is_repeat = False
        while True:
            try:
                # The last try may have been committed after all, or another node may have taken the job back.
                if not is_repeat or await self.list_jobs_async(id=job.id, status="doing", worker_id=job.worker_id):
                    await record()
                return
            except ConnectorException as error:
                log.error("store_unavailable", job=job.id, detail=str(error.__cause__ or error))
                if self._stopping.is_set():  # the job is taken back once this worker has gone
                    return
            is_repeat = True
            await asyncio.sleep(_PAUSE_SECONDS)
