import re

import pytest
import typer

from gateway.cli.main import app
from tests.support import needs
from tests.support.gateway import authority, holder

PAGES = [needs.ROOT / "README.md", *sorted((needs.ROOT / "docs").glob("*.md"))]


def test_the_python_examples_run(tmp_path, monkeypatch):
    authority("rsa").root.save(tmp_path, "ca"), holder("rsa", "A").save(tmp_path, "my")
    monkeypatch.chdir(tmp_path)
    examples = re.findall("```python\n(.*?)```", (needs.ROOT / "docs" / "python.md").read_text(), re.DOTALL)
    assert len(examples) == 2
    for each in examples:
        exec(each, {})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_commands_exist(page):
    text = page.read_text()
    for target, anchor in re.findall(r"\]\((?!http)([^)#]+)(?:#([^)]+))?\)", text):
        assert (page.parent / target).exists(), target
        assert not anchor or f"# {anchor.replace('-', ' ')}\n" in (page.parent / target).read_text().lower(), anchor
    for line in re.findall(r"(?:^|`)edo ([a-z][^`#$\n]*)", text, re.MULTILINE):
        command, words = typer.main.get_command(app), line.split()
        while hasattr(command, "get_command") and words and words[0].isalpha():
            command = command.get_command(None, words.pop(0))
            assert command, line
        known = {name for each in command.params for name in (*each.opts, *each.secondary_opts)}
        assert set(re.findall(r"--[a-z][a-z-]*", line)) <= known, line
