"""The entry point, and the table of commands."""

import atexit
import gc
import io
import os
import sys
from importlib import import_module
from typing import Annotated, Any

import typer

from gateway.cli.command import Group, HomeOption
from gateway.cli.help import usage_errors_translated
from gateway.language import language_of_the_shell, speaking, tr

# The headings of `edo --help`. Under each: a command, and the module of gateway.cli whose `commands` defines it.
SECTIONS = {
    "Start here": {
        "demo": "demo",
        "init": "setup",
        "doctor": "doctor",
        "send": "send",
        "serve": "serve",
        "show": "documents",
    },
    "Keys, parties and access": {
        "key": "keys",
        "trust": "trust",
        "party": "parties",
        "role": "roles",
        "group": "groups",
        "login": "access",
        "token": "access",
    },
    "The catalog and its deadlines": {
        "form": "forms",
        "catalog": "catalog",
        "calendar": "calendar",
        "deadline": "deadlines",
    },
    "Documents on their way": {
        "queue": "queue",
        "retry": "documents",
        "cancel": "documents",
        "withdraw": "documents",
        "alerts": "alerts",
    },
    "What comes in": {
        "receive": "receive",
        "quarantine": "receive",
        "receipt": "receipt",
        "verify": "verify",
        "decrypt": "verify",
    },
    "The archive": {
        "audit": "audit",
        "archive": "archive",
        "contract": "contracts",
        "hold": "holds",
        "backup": "backup",
        "restore": "backup",
    },
}
COMMANDS = {name: module for section in SECTIONS.values() for name, module in section.items()}


class _LazyGroup(Group):
    """Imports a command's module only when that command is run, so that `edo` starts quickly."""

    def list_commands(self, ctx: Any) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        # A mistyped name loads everything, so that typer can suggest the nearest.
        for module in {COMMANDS[cmd_name]} if cmd_name in COMMANDS else set(COMMANDS.values()):
            if cmd_name not in self.commands:
                self.commands.update(typer.main.get_group(import_module(f"gateway.cli.{module}").commands).commands)
        if command := self.commands.get(cmd_name):
            command.rich_help_panel = tr(next(title for title, names in SECTIONS.items() if cmd_name in names))  # type: ignore[attr-defined]
        return command

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        with usage_errors_translated():
            return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        with usage_errors_translated():
            return super().invoke(ctx)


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
    """Sign, route and archive documents by the form catalog of the wholesale electricity market.

    New here? `edo demo` sends a small month in a scratch folder. `edo COMMAND --help` explains any command.
    """
    context.obj = home
    if not gc.isenabled():  # the command's modules are loaded by now
        gc.freeze()
        gc.enable()


def main() -> None:
    # In a bare C locale Python could neither open nor print a Russian name.
    if sys.getfilesystemencoding() == "ascii" and "utf8" not in sys.orig_argv:
        os.execv(sys.executable, [sys.executable, "-X", "utf8", *sys.orig_argv[1:]])
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8" if "--json" in sys.argv else None, errors="backslashreplace")
    # Imports make many objects that stay alive. Searching them for garbage would take a third of the start-up time.
    gc.disable()
    gc.set_threshold(20_000)  # a much rarer search lets finished queries pile up in a long listing
    atexit.register(gc.freeze)
    with speaking(language_of_the_shell()):
        app(prog_name="edo")
