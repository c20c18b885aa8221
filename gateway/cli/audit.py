"""edo audit"""

import typer

from gateway.cli import audit_archive, audit_deliveries
from gateway.cli.command import group

commands = typer.Typer()
audit = group(commands, "audit", "Answers for the auditor.")
audit.add_typer(audit_deliveries.commands)
audit.add_typer(audit_archive.commands)
