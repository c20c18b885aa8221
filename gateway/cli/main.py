"""The entry point, and the table of commands."""

import atexit
import gc
import io
import os
import sys
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from gateway.cli.command import HomeOption

# Command -> the module of gateway.cli whose `commands` defines it, in the order of `edo --help`.
COMMANDS = {
    "demo": "demo",
    "init": "setup",
    "key": "keys",
    "trust": "trust",
    "party": "parties",
    "group": "groups",
    "form": "forms",
    "catalog": "catalog",
    "calendar": "calendar",
    "deadline": "deadlines",
    "send": "send",
    "show": "documents",
    "queue": "queue",
    "retry": "documents",
    "cancel": "documents",
    "withdraw": "documents",
    "receive": "receive",
    "quarantine": "receive",
    "receipt": "receipt",
    "serve": "serve",
    "verify": "verify",
    "decrypt": "verify",
    "audit": "audit",
    "contract": "archive",
    "hold": "archive",
    "archive": "archive",
    "backup": "backup",
    "restore": "backup",
    "alerts": "alerts",
    "token": "access",
    "login": "access",
    "doctor": "doctor",
}


class _LazyGroup(TyperGroup):
    def list_commands(self, ctx: Any) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        # A mistyped name loads everything, so that typer can suggest the nearest.
        for module in {COMMANDS[cmd_name]} if cmd_name in COMMANDS else set(COMMANDS.values()):
            if cmd_name not in self.commands:
                self.commands.update(typer.main.get_group(import_module(f"gateway.cli.{module}").commands).commands)
        return self.commands.get(cmd_name)


app = typer.Typer(cls=_LazyGroup, no_args_is_help=True, pretty_exceptions_enable=False)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"edo-gateway {version('edo-gateway')}")
        raise typer.Exit


@app.callback()
def edo(
    context: typer.Context,
    home: HomeOption = None,
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version.")] = False,
) -> None:
    """Sign, route and archive documents by the form catalog of the wholesale electricity market."""
    context.obj = home


def main() -> None:
    if (
        sys.getfilesystemencoding() == "ascii" and "utf8" not in sys.orig_argv
    ):  # a bare C locale could neither open nor print a Russian name
        os.execv(sys.executable, [sys.executable, "-X", "utf8", *sys.orig_argv[1:]])
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8" if "--json" in sys.argv else None, errors="backslashreplace")
    # Importing makes a great many objects that all live on; looking for garbage among them takes a third of start-up.
    gc.set_threshold(200_000, 20, 20)
    atexit.register(gc.freeze)
    app(prog_name="edo")
