"""What every command shares: --home, --json, --output, refusals and exit statuses."""

import getpass
import inspect
import os
import sys
from collections import Counter
from collections.abc import Callable
from datetime import date
from functools import cached_property
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer
from typer.core import TyperCommand, TyperGroup

from formcatalog.dates import Period, parse_date, parse_period
from formcatalog.errors import CatalogError
from gateway.cli.help import PlainHelp
from gateway.cli.replies import Listing, Reply, print_json, say
from gateway.errors import Refusal, as_refusals
from gateway.language import tr
from gateway.messages import Sentence
from gateway.store.layout import DATABASE_FILE, SETTINGS_FILE
from signing.backends import choose_gost_backend

if TYPE_CHECKING:
    from gateway.home import Home

_Handler = TypeVar("_Handler", bound=Callable[..., Reply | Listing])
HomeOption = Annotated[
    Path | None, typer.Option("--home", metavar="DIR", help="The folder that holds all state. By default EDO_HOME.")
]
DocumentId = Annotated[str, typer.Argument(metavar="ID", help="The document's id.")]
Reason = Annotated[str, typer.Option(help="Why. It is kept in the journal.")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Show what would change, and change nothing.")]
_JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON value.")]
_OutputOption = Annotated[Path | None, typer.Option("--output", metavar="FILE", help="Write a .csv or .xlsx file.")]


class Call:
    """One run of a command. The home is opened only if the command asks for it."""

    def __init__(self, given_home: Path | None, as_json: bool) -> None:
        self.given_home = given_home
        self.as_json = as_json

    @cached_property
    def home_path(self) -> Path:
        if chosen := self.given_home or os.environ.get("EDO_HOME"):
            return Path(chosen).expanduser()
        from platformdirs import user_data_path

        return user_data_path("edo-gateway")

    @cached_property
    def actor(self) -> str:
        """The name for the journal: the account that runs the command and, under sudo, the person who used it."""
        try:
            account = getpass.getuser()
        except (KeyError, OSError):
            account = str(os.getuid())
        person = os.environ.get("SUDO_USER")
        return f"user:{account}" + (f" (sudo by {person})" if person else "")

    @cached_property
    def home(self) -> "Home":
        from gateway.home import Home

        return Home.open(self.home_path, self.actor)

    @property
    def has_home(self) -> bool:
        return any((self.home_path / name).exists() for name in (SETTINGS_FILE, DATABASE_FILE))

    def close(self) -> None:
        if "home" in vars(self):
            self.home.close()


class Group(PlainHelp, TyperGroup):
    """A command that holds others."""


class _Strict(PlainHelp, TyperCommand):
    """Refuses an option that is given twice. Of `--to A --to B` the parser would keep B, and A would get nothing."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        given = Counter(each.partition("=")[0] for each in takewhile("--".__ne__, args))
        for option in self.params:
            takes_one = not (option.multiple or getattr(option, "is_flag", False))
            if takes_one and sum(given[name] for name in option.opts if name.startswith("--")) > 1:
                raise typer.BadParameter(
                    tr("{name} takes one value, and is given more than once.", name=option.opts[0]), ctx
                )
        return super().parse_args(ctx, args)


def group(parent: typer.Typer, name: str, description: str) -> typer.Typer:
    child = typer.Typer(cls=Group, help=description, no_args_is_help=True)
    parent.add_typer(child, name=name)
    return child


def command(app: typer.Typer, name: str) -> Callable[[_Handler], _Handler]:
    """Register `handler(call, ...)`, adding the shared options to its own."""

    def register(handler: _Handler) -> _Handler:
        signature = inspect.signature(handler)
        shared = [
            keyword("context", typer.Context),
            keyword("home", HomeOption),
            keyword("json", _JsonOption, False),
        ]
        if signature.return_annotation is Listing:
            shared.insert(1, keyword("export_to", _OutputOption))

        def run(
            context: typer.Context, home: Path | None, json: bool, export_to: Path | None = None, **own: Any
        ) -> None:
            raise typer.Exit(_run(handler, Call(home or context.obj, json), own, export_to))

        parameters = [*list(signature.parameters.values())[1:], *shared]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {each.name: each.annotation for each in parameters}
        app.command(name, cls=_Strict, help=inspect.getdoc(handler))(run)
        return handler

    return register


def date_option(name: str, description: str) -> Any:
    return typer.Option(name, parser=_usage(parse_date), metavar="DATE", help=description)


def date_argument(description: str) -> Any:
    return typer.Argument(parser=_usage(parse_date), metavar="DATE", help=description)


def period_option(description: str) -> Any:
    return typer.Option("--period", parser=_usage(parse_period), metavar="MONTH", help=description)


def _usage(parse: Callable[[str], date | Period]) -> Callable[[str], date | Period]:
    def parser(text: str) -> date | Period:
        try:
            return parse(text)
        except CatalogError as error:
            raise typer.BadParameter(Sentence.of(error).text("cli")) from None

    return parser


def keyword(name: str, annotation: object, default: object = None) -> inspect.Parameter:
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def _run(handler: Callable[..., Reply | Listing], call: Call, own: dict[str, Any], export_to: Path | None) -> int:
    try:
        with as_refusals():
            choose_gost_backend(os.environ.get("EDO_GOST__BACKEND", "auto"))  # a home's settings choose again
            reply = handler(call, **own)
            if export_to and isinstance(reply, Listing):
                reply = reply.exported(export_to)
            reply.show(call.as_json)
        return 0 if reply.ok else 1
    except Refusal as refusal:
        return _refuse(refusal, call)
    except BrokenPipeError:
        raise  # `| head`: typer ends quietly
    except OSError as error:
        return _refuse(Refusal.of(error), call)
    finally:
        call.close()


def _refuse(refusal: Refusal, call: Call) -> int:
    if call.as_json:
        print_json({"error": refusal})
    else:
        say(refusal.sentence, sys.stderr)
    return 1
