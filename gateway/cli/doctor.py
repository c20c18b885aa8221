"""edo doctor"""

import typer

from gateway.cli.command import Call, command
from gateway.cli.replies import Reply
from gateway.operations.checks.finding import FAILED
from gateway.operations.doctor import examine
from gateway.results import to_json

commands = typer.Typer()


@command(commands, "doctor")
def doctor(call: Call) -> Reply:
    """Check settings, keys, relay, engine, disk and calendar, and say how to mend each. It sends no mail."""
    examination, lines = examine(lambda: call.home), []
    for each in to_json(examination.checks, "cli"):
        status = each["status"].upper() if each["status"] == FAILED else each["status"]
        lines.append(f"{status:<8} {each['name']:<12} {each['detail']}")
        lines += [f"{'':<21} → {each['remedy']}"] if each["remedy"] else []
    return Reply(examination, lines, ok=examination.ok)
