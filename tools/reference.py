"""Writes the reference pages that come from the code: commands, settings and refusals. Run by `make reference`."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import typer

from gateway.cli.help import subcommands, value_name
from gateway.cli.main import SECTIONS, app
from gateway.messages import catalog
from tools.source import LIBRARY_ERRORS, ROOT, calls

FOLDER = ROOT / "docs" / "reference"
_NOTICE = "<!-- Written by `make reference` from {source}. Edit that, not this page. -->"
_SHARED_OPTIONS = {"home", "json", "export_to"}
_NOT_REFUSALS = {"evidence", "phrase", "warning"}

_COMMANDS = """# Commands

Every command takes these after its own arguments:

| Option | Meaning |
|---|---|
| `--home DIR` | The folder that holds all state. By default `EDO_HOME`, and without that the user's data folder |
| `--json` | Print one JSON value instead of tables and sentences. A refusal is `{"error": {"code", "message"}}` |
| `--help` | Explain the command |

A command that lists things also takes `--output FILE.csv` or `--output FILE.xlsx`.

The exit status is 0 when the command is done, 1 when it [refuses](refusals.md) or a check fails, 2 for wrong usage,
and 130 after Ctrl-C. A date is written as `2027-01-11` or `11.01.2027`, and a month as `2027-01` or `01.2027`. Under a
Russian locale (`LANG=ru_RU.UTF-8` or `LANGUAGE=ru`) help, sentences and the titles of tables are in Russian. Codes,
JSON keys and the files of `--output` keep their names."""

_SETTINGS = """# Settings

Settings are in `edo.toml` in the home, which `edo init` writes with every line below. A line that starts with `#` and a
name shows the default, or an example where its comment says so. Remove the `#` to change it, and restart the daemon.

A variable in the environment outranks the file: `EDO_MAIL__HOST` sets `host` under `[mail]`."""

_REFUSALS = """# Refusals

When the gateway will not do something, it answers with a code for programs and a message for people. A code never
changes from one release to the next; a message may. Below, `{name}` stands for a value that the message fills in."""


def pages() -> dict[str, str]:
    parts = {
        "commands.md": ("gateway/cli/", _commands()),
        "settings.md": ("gateway/edo.toml", _settings()),
        "refusals.md": ("gateway/messages/", _refusals()),
    }
    return {name: "\n\n".join([_NOTICE.format(source=source), *text]) + "\n" for name, (source, text) in parts.items()}


def all_commands(command: Any = None, name: str = "edo") -> Iterator[tuple[str, Any]]:
    """Each command and each group of commands, with its full name."""
    command = command or typer.main.get_command(app)
    yield name, command
    for its_name, each in subcommands(command, None).items():
        yield from all_commands(each, f"{name} {its_name}")


def advice_by_code() -> dict[str, list[str]]:
    """What to do about each refusal. A code with no advice has an empty list."""
    advice: dict[str, list[str]] = {code: [] for code in _messages_by_code()}
    for name, entry in catalog().items():
        if (code := name.partition(".")[0]) in advice:
            advice[code] += filter(None, [entry.remedy or entry.cli])
    return {code: list(dict.fromkeys(each)) for code, each in advice.items()}


def _is_group(command: Any) -> bool:
    return hasattr(command, "list_commands")


def _commands() -> Iterator[str]:
    yield _COMMANDS
    commands = dict(all_commands())
    for title, names in SECTIONS.items():
        yield f"## {title}"
        for name, command in commands.items():
            if "".join(name.split()[1:2]) in names and not _is_group(command):
                yield from _command(name, command)


def _command(name: str, command: Any) -> Iterator[str]:
    yield f"### {name}"
    yield " ".join(command.help.split())
    rows = [f"| `{_cell(_usage(each))}` | {_cell(_meaning(each))} |" for each in command.params if _is_own(each)]
    if rows:
        yield "\n".join(["| Takes | Meaning |", "|---|---|", *rows])


def _is_own(param: Any) -> bool:
    return param.name not in _SHARED_OPTIONS and not param.hidden


def _usage(param: Any) -> str:
    if not param.opts[0].startswith("-"):
        return str(param.metavar or param.name.upper())
    return " ".join(filter(None, [", ".join([*param.opts, *param.secondary_opts]), value_name(param)]))


def _meaning(param: Any) -> str:
    return " ".join(filter(None, [param.help, "Required." if param.required else ""]))


def _settings() -> Iterator[str]:
    yield _SETTINGS
    for section in re.split(r"\n\n(?=.*\n?(?:#.*\n)*#?\[)", (ROOT / "gateway" / "edo.toml").read_text())[1:]:
        if title := re.search(r"^#?\[(\w+)", section, re.MULTILINE):
            yield f"## {title[1]}"
        yield f"```toml\n{section.strip()}\n```"


def _refusals() -> Iterator[str]:
    yield _REFUSALS
    advice = advice_by_code()
    for code, messages in sorted(_messages_by_code().items()):
        yield f"## {code}"
        if messages:
            yield "\n".join(f"- {_escaped(each)}" for each in dict.fromkeys(messages))
        yield f"**What to do.** {_escaped(' '.join(advice[code]))}"


def _messages_by_code() -> dict[str, list[str]]:
    messages = defaultdict(list)
    for name, entry in sorted(catalog().items()):
        if (code := name.partition(".")[0]) not in _NOT_REFUSALS:
            messages[code] += filter(None, [entry.text])
    for call in calls(*LIBRARY_ERRORS):
        if library_code := call.arguments[0]:
            messages[library_code] += filter(None, call.arguments[1:])
    return messages


def _cell(text: str) -> str:
    return text.replace("|", "\\|")


def _escaped(text: str) -> str:
    """Plurals and formats are dropped from the placeholders: they would only distract here."""
    text = re.sub(r"\{\w+:[^|}]*\|([^}]*)\}", r"\1", text)
    return re.sub(r"\{(\w+):[^}]*\}", r"{\1}", text).replace("<", "&lt;")


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for file_name, page in pages().items():
        (FOLDER / file_name).write_text(page)
