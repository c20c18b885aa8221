"""edo doctor"""

from dataclasses import asdict

import typer

from gateway.cli.command import Call, command
from gateway.cli.replies import Reply
from gateway.errors import Refusal
from gateway.operations.checks.finding import FAILED, Finding
from gateway.operations.doctor import examine

commands = typer.Typer()


@command(commands, "doctor")
def doctor(call: Call) -> Reply:
    """Check settings, keys, relay, engine, disk and calendar, and say how to mend each. It sends no mail."""
    try:
        findings = list(examine(call.home))
    except Refusal as refusal:
        findings = [("settings", Finding(FAILED, refusal.message))]
    lines = []
    for name, each in findings:
        lines.append(f"{each.status.upper() if each.status == FAILED else each.status:<8} {name:<12} {each.detail}")
        lines += [f"{'':<21} → {each.remedy}"] if each.remedy else []
    ok = all(each.status != FAILED for _, each in findings)
    return Reply({"ok": ok, "checks": [{"name": name, **asdict(each)} for name, each in findings]}, lines, ok=ok)
