"""edo doctor"""

import typer

from gateway.cli.command import Call, command
from gateway.cli.replies import Reply
from gateway.language import word
from gateway.operations.checks.finding import FAILED
from gateway.operations.doctor import examine
from gateway.results import to_json

commands = typer.Typer()


@command(commands, "doctor")
def doctor(call: Call) -> Reply:
    """Check settings, keys, relay, engine, disk and calendar, and say how to mend each. It sends no mail."""
    examination, lines = examine(lambda: call.home), []
    for each in to_json(examination.checks, "cli"):
        status, name = word(each["status"], "finding"), word(each["name"], "check")
        lines.append(f"{status.upper() if each['status'] == FAILED else status:<8} {name:<13} {each['detail']}")
        lines += [f"{'':<22} → {each['remedy']}"] if each["remedy"] else []
    return Reply(examination, lines, ok=examination.ok)
