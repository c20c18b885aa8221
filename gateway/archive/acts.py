"""Acts of destruction: printable, in Russian, and signed."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sqlmodel import Session, col, func, select

from gateway.archive.retention import Retention
from gateway.clock import iso
from gateway.documents.search import Search, pages
from gateway.errors import Refusal
from gateway.home import Home
from gateway.store.files import write_atomically
from gateway.store.tables.archive import Act
from gateway.store.tables.documents import Document
from gateway.templating import printable_page


def count_destroyed(session: Session, act: Act) -> int:
    return session.exec(select(func.count()).where(*_under(act).also)).one()


def destroyed_ids(home: Home, act: Act) -> list[str]:
    with home.reading() as session:
        return list(session.exec(select(Document.id).where(*_under(act).also).order_by(col(Document.id).desc())))


def render(home: Home, session: Session, act: Act, count: int) -> Iterator[bytes]:
    retention = Retention(session, home.settings, home.clock.today())

    def rows() -> Iterator[tuple[object, ...]]:
        for found in pages(session, _under(act)):
            standings = retention.standings(found)
            for document, delivery in found:
                yield document, delivery, retention.forms[document.revision], standings[document.id].retain_until

    return printable_page(
        "act.html", act=act, count=count, rows=rows(), owner=home.settings.gateway.name, now=home.clock.now()
    )


def list_acts(home: Home) -> list[dict[str, Any]]:
    with home.reading() as session:
        return [
            {
                "number": act.number,
                "opened_by": act.opened_by,
                "signed_at": act.signed_at and iso(act.signed_at),
                "documents": act.documents,
                "sha256": act.sha256,
            }
            for act in session.exec(select(Act).order_by(col(Act.number)))
        ]


def save_act(home: Home, number: int, path: Path | None = None) -> Path:
    """Write the act, and its signature beside it."""
    with home.reading() as session:
        act = session.get(Act, number)
    if not (act and act.sha256 and act.signature):
        raise Refusal("unknown_act", f"There is no signed act № {number}. `edo archive acts` lists them.")
    if path is None:
        path = home.path / "acts" / f"act-{number}.html"
        path.parent.mkdir(exist_ok=True)
    write_atomically(path, home.blobs.read(act.sha256))
    write_atomically(path.with_name(f"{path.name}.sig"), [act.signature])
    return path


def _under(act: Act) -> Search:
    return Search(also=[col(Document.act) == act.number, col(Document.destroyed_at).is_not(None)])
