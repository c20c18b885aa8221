"""Keeps gateway/locale/ru/*.po in step with the source. Run by `make translations`; then fill in each empty msgstr."""

import re
from collections.abc import Iterator

import typer
from babel.messages.catalog import Catalog
from babel.messages.pofile import write_po

from gateway.cli.help import TYPER_HEADINGS, panel_of, paragraphs
from gateway.language import translated
from gateway.messages import catalog
from tools.reference import all_commands
from tools.source import LIBRARY_ERRORS, ROOT, calls

FOLDER = ROOT / "gateway" / "locale" / "ru"
_HEADER = b'msgid ""\nmsgstr "Content-Type: text/plain; charset=UTF-8\\n"\n\n'
_IN_A_TEMPLATE = re.compile(r"""\bt\(\s*(["'])(.+?)\1\s*[,)]""")
# The calls that take English words, and which argument holds them.
_TAKE_WORDS = {
    **dict.fromkeys((*LIBRARY_ERRORS, "one_line"), 1),
    **dict.fromkeys(("Remark", "term", "parsing", "reading"), 0),
}


def english_by_file() -> dict[str, list[str]]:
    """Each sentence stands in the first file that needs it. words.po, titles.po and phrases.po are kept by hand."""
    sources = {
        "messages.po": _catalog_sentences(),
        "libraries.po": _library_sentences(),
        "site.po": _site_sentences(),
        "commands.po": _command_sentences(),
    }
    file_of: dict[str, str] = {}
    for name, sentences in sources.items():
        for each in filter(_has_words, sentences):
            file_of.setdefault(each, name)
    return {name: [each for each, its in file_of.items() if its == name] for name in sources}


def _has_words(template: str) -> bool:
    return bool(re.search("[A-Za-z]", re.sub(r"\{\w+\}", "", template)))


def _catalog_sentences() -> Iterator[str]:
    for _, entry in sorted(catalog().items()):
        yield from (entry.text, entry.cli, entry.web)


def _library_sentences() -> Iterator[str]:
    for call in calls(*_TAKE_WORDS):
        yield from filter(None, call.arguments[_TAKE_WORDS[call.name] :][:1])


def _site_sentences() -> Iterator[str]:
    for path in sorted((ROOT / "gateway" / "templates" / "site").rglob("*.html")):
        yield from (words for _, words in _IN_A_TEMPLATE.findall(path.read_text()))
    yield from (call.arguments[0] or "" for call in calls("tr") if "cli" not in call.path.parts)


def _command_sentences() -> Iterator[str]:
    yield from (call.arguments[0] or "" for call in calls("tr"))
    for _, command in all_commands():
        for each in (command, *command.get_params(typer.Context(command))):
            yield from (*paragraphs(each.help), panel_of(each))
    yield from TYPER_HEADINGS.values()


def write(name: str, sentences: list[str]) -> None:
    messages = Catalog("ru")
    for english in sentences:
        russian = translated(english, "ru")
        messages.add(english, "" if russian == english else russian).flags.clear()
    with (FOLDER / name).open("wb") as file:
        file.write(_HEADER)
        write_po(file, messages, omit_header=True, width=0)


if __name__ == "__main__":
    translated("", "ru")  # reads the files before any is rewritten
    for file_name, english in english_by_file().items():
        write(file_name, english)
