"""edo send"""

from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from formcatalog.dates import Period, parse_period_or_day
from formcatalog.errors import CatalogError
from gateway.cli.command import Call, command
from gateway.cli.progress import progress
from gateway.cli.replies import Reply, Table, named
from gateway.language import tr
from gateway.messages import Sentence
from gateway.operations.listed_files import FilesInFolder
from gateway.operations.manifest import read_manifest, send_manifest
from gateway.operations.sending import send_document
from gateway.outbound.submission import Accepted, Submission
from gateway.store.files import read_small

commands = typer.Typer()


@command(commands, "send")
def send(
    call: Call,
    file: Annotated[Path | None, typer.Argument(help="The document.")] = None,
    form: Annotated[str | None, typer.Option(metavar="CODE", help="Its form. `edo form list` shows them.")] = None,
    to: Annotated[
        str | None,
        typer.Option(
            metavar="PARTY", help="The recipient. It may be left out for a public form, or if its role has one party."
        ),
    ] = None,
    period: Annotated[
        str | None, typer.Option(metavar="MONTH|DAY", help="The settlement month, or the day for a daily form.")
    ] = None,
    contract: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="A contract it concerns. Repeat for several.")
    ] = None,
    key: Annotated[str | None, typer.Option(metavar="TEXT", help="Your own id, to make a repeat harmless.")] = None,
    name: Annotated[str | None, typer.Option(help="The name to send it under, if not the file's.")] = None,
    replaces: Annotated[str | None, typer.Option(metavar="ID", help="The document that this one corrects.")] = None,
    ground: Annotated[str | None, typer.Option(help="Why it is updated, where the form asks.")] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Send it even if its name holds another participant's code.")
    ] = False,
    manifest: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Send every row of a table with columns file, form, to."),
    ] = None,
) -> Reply:
    """Accept a document, or a manifest of them, for sending. `edo serve` carries them out."""
    if manifest:
        if any((file, form, to, period, contract, key, name, replaces, ground)):
            raise typer.BadParameter(tr("With --manifest, the file and its options come from the table."))
        return _send_manifest(call, manifest, force)
    if not file or not form:
        raise typer.BadParameter(tr("Give FILE and --form, or --manifest."))
    submission = Submission.of_file(
        file,
        form,
        filename=name,
        party_code=to,
        period=_period(period),
        contracts=tuple(contract or ()),
        key=key,
        replaces=replaces,
        ground=ground,
        force=force,
    )
    accepted = send_document(call.home, submission)
    return Reply(accepted, " ".join(_sentences(accepted)), accepted.warnings)


def _sentences(accepted: Accepted) -> Iterator[str]:
    if accepted.duplicate:
        yield tr("Already accepted as {id}; it is not sent again.", id=accepted.id)
    elif accepted.party:
        yield tr("Accepted as {id}, for {party}.", id=accepted.id, party=accepted.party)
    else:
        yield tr("Accepted as {id}, for the public site.", id=accepted.id)
    if accepted.replaces:
        yield tr("It replaces {id}.", id=accepted.replaces)
    period = accepted.day or accepted.period
    if accepted.period_source == "name":
        yield tr("The period {period} was taken from the file's name; --period overrides that.", period=period)
    elif accepted.period_source == "rule":
        yield tr("The period {period} was taken from the form's deadline rule; --period overrides that.", period=period)


def _period(text: str | None) -> Period | date | None:
    try:
        return None if text is None else parse_period_or_day(text)
    except CatalogError as error:
        raise typer.BadParameter(Sentence.of(error).text("cli"), param_hint="--period") from None


def _send_manifest(call: Call, path: Path, force: bool) -> Reply:
    manifest = read_manifest(read_small(path))
    with progress(tr("Accepting"), len(manifest.rows)) as advance:
        done = send_manifest(call.home, manifest, FilesInFolder(path.parent), force=force, advance=advance)
    text: list[object] = [tr("Accepted {count} {count:document|documents}.", count=len(done.accepted))]
    if repeats := sum(each.document.duplicate for each in done.accepted):
        text.append(tr("Of these, {count} had been accepted before, and will not be sent again.", count=repeats))
    if done.refused:
        text.append(tr("Refused {count} {count:row|rows}:", count=len(done.refused)))
        text.append(Table(done.refused, named("place", "file", "code", "message")))
    return Reply(done, text, done.warnings, ok=not done.refused)
