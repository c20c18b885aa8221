"""Finding the calls in the source that hold or name a sentence."""

import ast
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parents[1]
LIBRARY_ERRORS = ("CatalogError", "SigningError")


@dataclass(frozen=True)
class Call:
    path: Path  # from the root of the project
    line: int
    name: str
    arguments: tuple[str | None, ...]  # each positional argument, where it is a string literal
    keywords: frozenset[str] | None  # none if some are passed by **

    @property
    def place(self) -> str:
        return f"{self.path}:{self.line}"


@cache
def nodes() -> list[tuple[Path, ast.AST]]:
    paths = sorted(path for package in ("formcatalog", "gateway", "signing") for path in (ROOT / package).rglob("*.py"))
    return [(path.relative_to(ROOT), node) for path in paths for node in ast.walk(ast.parse(path.read_text()))]


def calls(*names: str) -> Iterator[Call]:
    for path, node in nodes():
        if isinstance(node, ast.Call) and (name := getattr(node.func, "id", "")) in names:
            keywords = [each.arg for each in node.keywords]
            known = frozenset(filter(None, keywords)) if all(keywords) else None
            yield Call(path, node.lineno, name, tuple(_literal(path, each) for each in node.args), known)


@cache
def _assigned() -> dict[tuple[Path, str, int | None], ast.expr]:
    assignments = ((path, node) for path, node in nodes() if isinstance(node, ast.Assign))
    return {(path, getattr(node.targets[0], "id", ""), node.end_lineno): node.value for path, node in assignments}


def _literal(path: Path, node: ast.expr) -> str | None:
    """A long sentence may be given a name on the line above its call."""
    if isinstance(node, ast.Name):
        node = _assigned().get((path, node.id, node.lineno - 1), node)
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else None
