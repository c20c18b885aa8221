"""edo send"""

from dataclasses import asdict
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from formcatalog.dates import Period, parse_period_or_day
from formcatalog.errors import CatalogError
from gateway.cli.command import Call, command
from gateway.cli.progress import progress
from gateway.cli.replies import Reply, Table, counted
from gateway.operations.manifest import Manifest
from gateway.outbound.accept import accept
from gateway.outbound.submission import Submission

commands = typer.Typer()
_PERIOD_SOURCES: dict[str | None, str] = {"name": "the file's name", "rule": "the form's deadline rule"}


@command(commands, "send")
def send(
    call: Call,
    file: Annotated[Path | None, typer.Argument(help="The document.")] = None,
    form: Annotated[str | None, typer.Option(metavar="CODE", help="Its form; see `edo form list`.")] = None,
    to: Annotated[str | None, typer.Option(metavar="PARTY", help="Needed unless the role has one party.")] = None,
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
    force: Annotated[bool, typer.Option("--force", help="Even if the name holds another participant's code.")] = False,
    manifest: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Send every row of a table with columns file, form, to."),
    ] = None,
) -> Reply:
    """Accept a document, or a manifest of them, for sending. `edo serve` carries them out."""
    if manifest:
        if any((file, form, to, period, contract, key, name, replaces, ground)):
            raise typer.BadParameter("With --manifest, the file and its options come from the table.")
        return _send_manifest(call, Manifest(manifest, force=force))
    if not file or not form:
        raise typer.BadParameter("Give FILE and --form, or --manifest.")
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
    accepted = accept(call.home, submission)
    if accepted.duplicate:
        text = f"Already accepted as {accepted.id}; it is not sent again."
    else:
        text = f"Accepted as {accepted.id}, for {accepted.party or 'the public site'}."
    if accepted.replaces:
        text += f" It replaces {accepted.replaces}."
    if source := _PERIOD_SOURCES.get(accepted.period_source):
        text += f" The period {accepted.period} was taken from {source}; --period overrides that."
    return Reply(asdict(accepted), text, accepted.warnings)


def _period(text: str | None) -> Period | date | None:
    try:
        return None if text is None else parse_period_or_day(text)
    except CatalogError as error:
        raise typer.BadParameter(error.message, param_hint="--period") from None


def _send_manifest(call: Call, manifest: Manifest) -> Reply:
    answers = []
    with progress("Accepting", len(manifest.rows)) as advance:
        for answer in manifest.send(call.home):
            answers.append(answer)
            advance(1)
    accepted = [each for each in answers if "error" not in each]
    refused = [each for each in answers if "error" in each]
    repeats = sum(each["duplicate"] for each in accepted)
    summary = f"Accepted {counted(len(accepted), 'document')}"
    summary += f" ({repeats} already sent)" if repeats else ""
    summary += f"; refused {len(refused)}{':' if refused else '.'}"
    return Reply(
        {"accepted": accepted, "refused": refused},
        [summary, Table(refused, {name: name for name in ("row", "file", "code", "message")})] if refused else summary,
        [f"row {each['row']}: {warning}" for each in accepted for warning in each["warnings"]],
        ok=not refused,
    )
