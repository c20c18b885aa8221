"""`--help` and complaints about usage, in the reader's language and without Python's words."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from typer._click.exceptions import NoArgsIsHelpError, UsageError

from gateway.language import current_language, recognised, tr

# Typer keeps its own headings in these constants of typer.rich_utils.
TYPER_HEADINGS = {
    "ARGUMENTS_PANEL_TITLE": "Arguments",
    "OPTIONS_PANEL_TITLE": "Options",
    "COMMANDS_PANEL_TITLE": "Commands",
    "ERRORS_PANEL_TITLE": "Error",
    "DEFAULT_STRING": "[default: {}]",
    "REQUIRED_LONG_STRING": "[required]",
    "RICH_HELP": "Try [blue]'{command_path} {help_option}'[/] for help.",
}


class PlainHelp:
    """For commands and groups. Their texts are translated only when help is asked for."""

    def get_params(self, ctx: Any) -> list[Any]:
        params: list[Any] = super().get_params(ctx)  # type: ignore[misc]
        for each in params:
            each.display_type_rich = partial(value_name, each)  # typer would print Python's types, such as <bool>
        return params

    def format_usage(self: Any, ctx: Any, formatter: Any) -> None:
        formatter.write_usage(ctx.command_path, " ".join(self.collect_usage_pieces(ctx)), tr("Usage:") + " ")

    def format_help(self: Any, ctx: Any, formatter: Any) -> None:
        _set_headings()
        shown = (self, *self.get_params(ctx), *subcommands(self, ctx).values())
        english = [(each, each.help, each.rich_help_panel) for each in shown]
        for each in shown:
            each.help = "\n\n".join(map(tr, paragraphs(each.help)))
            if heading := panel_of(each):
                each.rich_help_panel = tr(heading)
        try:
            super().format_help(ctx, formatter)  # type: ignore[misc]
        finally:  # the same commands may serve another reader
            for each, text, panel in english:
                each.help, each.rich_help_panel = text, panel


@contextmanager
def usage_errors_translated() -> Iterator[None]:
    """Typer's complaints reach us as finished English, so they are known by their wording."""
    try:
        yield
    except NoArgsIsHelpError:
        raise
    except UsageError as error:
        _set_headings()
        raise UsageError(recognised(error.format_message(), current_language(), "cause"), error.ctx) from None


def value_name(param: Any, ctx: Any = None) -> str:
    """What follows an option on the command line: nothing for a flag, the choices, or a word such as FILE."""
    if param.type_descriptor.is_choice:
        return " | ".join(map(str, param.type_descriptor.choices))
    if getattr(param, "is_flag", True):  # an argument has no such attribute, and is named by itself
        return ""
    return str(param.metavar or {"int": "N", "Path": "FILE"}.get(param.bare_type(), "TEXT"))


def paragraphs(text: str | None) -> list[str]:
    """Each on one line, so that wrapping a docstring anew does not lose its translation."""
    return [" ".join(each.split()) for each in text.split("\n\n")] if text else []


def panel_of(shown: Any) -> str:
    """The heading that a command or an option stands under, if it has one of its own."""
    return shown.rich_help_panel if isinstance(shown.rich_help_panel, str) else ""


def subcommands(command: Any, ctx: Any) -> dict[str, Any]:
    names = command.list_commands(ctx) if hasattr(command, "list_commands") else ()
    return {name: command.get_command(ctx, name) for name in names}


def _set_headings() -> None:
    from typer import rich_utils

    for name, english in TYPER_HEADINGS.items():
        setattr(rich_utils, name, tr(english))
