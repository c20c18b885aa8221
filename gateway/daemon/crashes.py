"""After a crash of the whole process, recording it against the document or message that caused it."""

from pathlib import Path

import structlog

from gateway import crash_record
from gateway.channels.base import Outcome, Result
from gateway.errors import Refusal
from gateway.home import Home
from gateway.messages import Sentence
from gateway.outbound.job import load_jobs
from gateway.outbound.outcomes import Outcomes
from gateway.store.tables.inbound import Handling, Message

log = structlog.get_logger()


def account_for_crashes(home: Home, folder: Path) -> None:
    for kind, item_id, report in crash_record.earlier_crashes(folder):
        log.error("crashed_earlier", kind=kind, id=item_id, report=report[:4000])
        if kind == "delivery":
            with home.reading() as session:
                jobs, outcomes = load_jobs(session, [item_id]), Outcomes(home)
            for job in jobs:
                outcomes.add(job, Outcome(Result.CRASHED, Sentence("internal_error.crashed_daemon")))
            outcomes.commit()
        elif kind == "message":
            from gateway.inbound.receiver import settle

            with home.change() as change:
                if (message := change.session.get_one(Message, item_id)).status == Handling.PENDING:
                    settle(change, message, Refusal("internal_error.crashed_daemon"))
