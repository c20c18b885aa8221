import re

import pytest
import typer
from typer.testing import CliRunner

from gateway.cli.main import app


def command_paths(command=None, path=()):
    command = command or typer.main.get_command(app)
    yield path
    for name in command.list_commands(None) if hasattr(command, "list_commands") else ():
        yield from command_paths(command.get_command(None, name), (*path, name))


def help_of(*path):
    return CliRunner().invoke(app, [*path, "--help"], env={"COLUMNS": "80"}).stdout


def test_the_first_help_groups_commands_by_job_and_starts_with_those_a_newcomer_needs():
    _, first, *others = re.findall(r"╭─ (.*?) ─+╮\n(.*?)╰", help_of(), re.DOTALL)
    assert first[0] == "Start here" and len(others) >= 4
    assert re.findall(r"^│ (\w+)", first[1], re.MULTILINE) == ["demo", "init", "doctor", "send", "serve", "show"]


@pytest.mark.parametrize("top", ["", *typer.main.get_command(app).list_commands(None)])
def test_no_help_shows_a_python_type(top):
    paths = command_paths(typer.main.get_command(app).get_command(None, top), (top,)) if top else [()]
    for path in paths:
        assert (text := help_of(*path)) and not re.search(r"<(bool|str|int|path|list)", text, re.IGNORECASE), path
