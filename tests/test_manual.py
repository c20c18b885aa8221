import re

import pytest
import typer

from gateway.cli.main import app
from tests.support import needs
from tests.support.gateway import authority, holder
from tools import reference

EDO = typer.main.get_command(app)
PAGES = sorted([*needs.ROOT.glob("*.md"), *(needs.ROOT / "docs").rglob("*.md")])


def anchors(page):
    titles = re.findall("^#+ (.+)", page.read_text().lower(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in titles}


def test_the_contents_list_every_page():
    folder = needs.ROOT / "docs"
    listed = {folder / each for each in re.findall(r"\]\(([^)#]+)", (folder / "README.md").read_text())}
    assert listed | {folder / "README.md"} == set(folder.rglob("*.md"))


def test_the_generated_reference_is_current():
    stale = [name for name, page in reference.pages().items() if (reference.FOLDER / name).read_text() != page]
    assert stale == [], "run `make reference`"


def test_every_command_and_option_is_explained():
    for name, command in reference.all_commands():
        assert command.help and all(each.help or each.hidden for each in command.params), name


def test_every_refusal_says_what_to_do():
    assert [code for code, advice in reference.advice_by_code().items() if not advice] == []


def test_the_python_examples_run(tmp_path, monkeypatch):
    authority("rsa").root.save(tmp_path, "ca"), holder("rsa", "A").save(tmp_path, "my")
    monkeypatch.chdir(tmp_path)
    examples = re.findall("```python\n(.*?)```", (needs.ROOT / "docs" / "python.md").read_text(), re.DOTALL)
    assert len(examples) == 2
    for each in examples:
        exec(each, {})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(needs.ROOT)))
def test_links_lead_somewhere_and_commands_exist(page):
    text = page.read_text()
    for target, anchor in re.findall(r"\]\((?!http)([^)#]+)(?:#([^)]+))?\)", text):
        assert (page.parent / target).exists(), target
        assert not anchor or anchor in anchors(page.parent / target), anchor
    for line in re.findall(r"(?:^|`)edo ([a-z][^`#$\n]*)", text, re.MULTILINE):
        command, words = EDO, line.split()
        while hasattr(command, "get_command") and words and words[0].isalpha():
            command = command.get_command(None, words.pop(0))
            assert command, line
        known = {name for each in command.params for name in (*each.opts, *each.secondary_opts)}
        assert set(re.findall(r"--[a-z][a-z-]*", line)) <= known, line
