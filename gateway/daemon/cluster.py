"""One node of several on PostgreSQL. Procrastinate shares out the deliveries and the periodic tasks."""

import asyncio
import logging
import threading
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, suppress
from functools import partial
from typing import TypeVar

import procrastinate
import structlog
from procrastinate.exceptions import AlreadyEnqueued, ProcrastinateException
from procrastinate.manager import JobManager

from formcatalog.forms import Channel
from gateway.daemon.dispatcher import GRACE_SECONDS, couriers_for
from gateway.daemon.job_queue import connector_for, new_app
from gateway.daemon.periodic import PeriodicTask, Runner, Stage
from gateway.errors import Refusal
from gateway.home import Home
from gateway.outbound import queue
from gateway.outbound.dispatch import Courier
from gateway.outbound.queue import Share
from gateway.pki.keyring import PrivateKeys
from gateway.store import jobs

_T = TypeVar("_T")
_PERIODIC_QUEUE = "chores"  # stored with the jobs of existing homes, so it keeps this name
_POLL_SECONDS = 0.5
log = structlog.get_logger()


class Node:
    """One process of a node. Its worker processes are given a runner with no tasks, and so only send."""

    def __init__(
        self, home: Home, private_keys: PrivateKeys, stopping: threading.Event, share: Share, runner: Runner
    ) -> None:
        assert home.database.server
        logging.getLogger("procrastinate").setLevel(logging.ERROR)
        self._home, self._runner, self._stopping = home, runner, stopping
        self._tasks = [each for each in runner.tasks if not each.on_every_node]
        self._couriers = couriers_for(home, private_keys, stopping, share)
        self._free = {channel: list(each) for channel, each in self._couriers.items()}
        self._threads = ThreadPoolExecutor(sum(map(len, self._free.values())) + len(self._tasks) + 1)
        connector = connector_for(home.database.server)
        self._manager = JobManager(connector)
        self._can_listen = not home.database.server.is_pooled  # a pooler may not pass notifications on
        # Two apps, because every worker of an app also defers that app's periodic tasks.
        self._deliveries, self._upkeep = new_app(connector, stopping), new_app(connector, stopping)
        self._deliveries.task(name=jobs.TASK, pass_context=True, retry=procrastinate.RetryStrategy(wait=5))(self._carry)

    def run(self, until_idle: bool, workers: AbstractContextManager[None]) -> None:
        """`workers` is entered for as long as this process sends."""
        try:
            asyncio.run(self._run(until_idle, workers))
        except ProcrastinateException as error:
            raise Refusal("database_unavailable.job_queue", cause=error.__cause__ or error) from error
        finally:
            self._stopping.set()
            self._threads.shutdown()
            for courier in self._all_couriers():
                courier.carrier.rest()

    async def _run(self, until_idle: bool, workers: AbstractContextManager[None]) -> None:
        for task in self._tasks:
            self._register(task, periodic=not until_idle)
        async with self._deliveries.open_async():
            work = asyncio.create_task(self._until_idle(workers) if until_idle else self._for_ever(workers))
            while not (self._stopping.is_set() or work.done()):
                await asyncio.wait([work], timeout=0.1)
            work.cancel()  # a cancelled worker takes no new job, and finishes those it has
            await asyncio.wait([work], timeout=GRACE_SECONDS)
            for courier in self._all_couriers():
                courier.carrier.interrupt()
            with suppress(asyncio.CancelledError):
                await work

    async def _until_idle(self, workers: AbstractContextManager[None]) -> None:
        await self._run_periodic(Stage.INTAKE)
        await self._find_work()
        with workers:
            while True:
                await _together(*(step(wait=False) for step in self._sending_steps()))
                if not await self._find_work():
                    break
        await self._run_periodic(Stage.UPKEEP)

    async def _for_ever(self, workers: AbstractContextManager[None]) -> None:
        upkeep = [self._find_work, self._work_periodic] if self._tasks else []
        with workers:
            await _together(*map(_persistently, [*upkeep, *self._sending_steps()]))

    def _sending_steps(self) -> list[Callable[..., Awaitable[object]]]:
        return [partial(self._work, self._deliveries, channel, len(each)) for channel, each in self._couriers.items()]

    async def _work_periodic(self) -> None:
        for task in self._tasks:  # to make up for the time in which this node, or the database, was down
            await self._defer(task)
        await self._work(self._upkeep, _PERIODIC_QUEUE, len(self._tasks))

    async def _find_work(self) -> int:
        """Take back the jobs of nodes that have fallen silent, and make jobs of the retries that have come due."""
        patience = self._home.settings.cluster.dead_after_seconds
        stalled = list(await self._manager.get_stalled_jobs(seconds_since_heartbeat=patience))
        for job in stalled:
            with suppress(ProcrastinateException):  # another node was quicker
                if job.task_name == jobs.TASK:
                    await self._manager.retry_job(job)
                    log.warning("job_recovered", job=job.id, channel=job.queue)
                else:  # retrying the job itself would clash with the next one of its task
                    await self._manager.finish_job(job, procrastinate.jobs.Status.FAILED, delete_job=True)
                    for task in (each for each in self._tasks if each.name == job.task_name):
                        await self._defer(task)
        return len(stalled) + await self._in_thread(partial(queue.release_due, self._home))

    async def _work(self, app: procrastinate.App, name: str, concurrency: int, *, wait: bool = True) -> None:
        patience = self._home.settings.cluster.dead_after_seconds
        await app.run_worker_async(
            queues=[name],
            concurrency=concurrency,
            wait=wait,
            listen_notify=wait and self._can_listen,
            delete_jobs="always",
            install_signal_handlers=False,
            fetch_job_polling_interval=2 if self._can_listen else _POLL_SECONDS,
            update_heartbeat_interval=patience / 5,
            stalled_worker_timeout=patience,
        )

    async def _carry(self, context: procrastinate.JobContext, job: str) -> None:
        free = self._free[Channel(context.job.queue)]
        courier = free.pop()
        try:
            await self._in_thread(partial(self._carry_job, courier, job))
        finally:
            free.append(courier)

    def _carry_job(self, courier: Courier, job: str) -> None:
        courier.carry(queue.held_by(self._home, job))
        queue.let_go(self._home, job)

    def _register(self, task: PeriodicTask, *, periodic: bool) -> None:
        async def run(timestamp: int = 0) -> None:
            await self._in_thread(partial(self._runner.run, task))

        register = self._upkeep.task(name=task.name, queue=_PERIODIC_QUEUE, lock=task.name, queueing_lock=task.name)
        registered = register(run)
        if periodic:
            self._upkeep.periodic(cron=_cron(task.every_seconds))(registered)

    async def _defer(self, task: PeriodicTask) -> None:
        with suppress(AlreadyEnqueued):
            await self._upkeep.tasks[task.name].defer_async()

    async def _run_periodic(self, stage: Stage) -> None:
        if tasks := [each for each in self._tasks if each.stage is stage]:
            for task in tasks:
                await self._defer(task)
            await self._work(self._upkeep, _PERIODIC_QUEUE, 1, wait=False)

    async def _in_thread(self, work: Callable[[], _T]) -> _T:
        return await asyncio.get_running_loop().run_in_executor(self._threads, work)

    def _all_couriers(self) -> list[Courier]:
        return [courier for each in self._couriers.values() for courier in each]


async def _together(*steps: Awaitable[object]) -> None:
    """Unlike a bare gather, it lets every step wind down before it raises."""
    for result in await asyncio.gather(*steps, return_exceptions=True):
        if isinstance(result, BaseException):
            raise result


async def _persistently(step: Callable[[], Awaitable[object]]) -> None:
    """Runs the step again whenever it ends. A worker ends when it loses the database."""
    while True:
        try:
            await step()
        except (ProcrastinateException, Refusal, OSError) as error:
            log.error("store_unavailable", detail=str(error.__cause__ or error))
        except Exception:  # otherwise this part of the node would stop, and the rest would go on as if all were well
            log.exception("crash")
        if (task := asyncio.current_task()) and task.cancelling():
            return
        await asyncio.sleep(_POLL_SECONDS)


def _cron(seconds: float) -> str:
    """A schedule that comes at least that often. The sixth field is the second."""
    if seconds < 60:
        return f"* * * * * */{max(int(seconds), 1)}"
    return f"*/{int(seconds // 60)} * * * *" if seconds < 3600 else f"0 */{min(int(seconds // 3600), 23)} * * *"
