"""Sending uploaded files: first a preview that can be corrected, and then the rows that the operator confirmed."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace

from sqlmodel import col, select

from formcatalog.contracts import parse_contracts
from formcatalog.dates import parse_period_or_day
from gateway.errors import REFUSALS, AnyRefusal, Refusal
from gateway.home import Home
from gateway.messages import Sentence
from gateway.operations.batch_rows import UNREADABLE_ZIP, BatchRow, Fields, rows_by_manifest, rows_by_name, unpacked
from gateway.operations.manifest import read_manifest
from gateway.operations.sending import with_contract_warnings
from gateway.operations.uploads import MOST_FILES, Upload, UploadSet
from gateway.outbound.accept import accept_many
from gateway.outbound.submission import Accepted, Submission
from gateway.store.tables.documents import Delivery


@dataclass(frozen=True)
class Line:
    """One row of the preview. It is sent already, or skipped, or has either `ready` or `refusal`."""

    number: int
    row: BatchRow
    remark: Sentence | None = None
    ready: Accepted | None = None  # what accepting it would answer
    refusal: Sentence | None = None
    state: str | None = None  # of its delivery, once it is sent


@dataclass(frozen=True)
class Preview:
    id: str
    lines: Sequence[Line]
    warnings: Sequence[Sentence]  # about the manifest


def start_batch(home: Home, files: Sequence[Upload], manifest: Upload | None, common: Fields, *, unzip: bool) -> str:
    """Keeps the files, sends nothing, and returns the id of the batch."""
    table = read_manifest(manifest.whole()) if manifest else None
    if table and len(table.rows) > MOST_FILES:
        raise Refusal("too_large.many_uploads", limit=MOST_FILES)
    try:
        uploads = UploadSet.keep(home, unpacked(files) if unzip else files)
    except UNREADABLE_ZIP as error:
        raise Refusal("unreadable_file.zip", cause=error) from None
    if not uploads.names:
        raise Refusal("bad_request.no_file_chosen")
    rows = rows_by_manifest(uploads.names, table, common) if table else rows_by_name(home, uploads.names, common)
    with uploads.changing():
        uploads.notes["warnings"] = [Sentence.of(each).to_stored() for each in (table.warnings if table else ())]
        _save(uploads, rows)
    return uploads.id


def preview_batch(home: Home, batch_id: str) -> Preview:
    """Checks each row exactly as sending it would, and keeps nothing."""
    uploads = UploadSet(home, batch_id)
    rows = _rows(uploads)
    answers = _accept(home, uploads, rows, range(len(rows)), dry_run=True)
    with home.reading() as session:
        sent = col(Delivery.document_id).in_([each.document for each in rows if each.document])
        states = dict(session.exec(select(Delivery.document_id, Delivery.state).where(sent)).all())
    lines = []
    for number, row in enumerate(rows):
        line = Line(
            number, row, Sentence.from_stored(row.remark) if row.remark else None, state=states.get(row.document or "")
        )
        if isinstance(answer := answers.get(number), Accepted):
            line = replace(line, ready=with_contract_warnings(answer, parse_contracts(row.fields.contracts)))
        elif answer:
            line = replace(line, refusal=Refusal.of(answer).sentence)
        lines.append(line)
    return Preview(uploads.id, lines, [Sentence.from_stored(each) for each in uploads.notes.get("warnings", ())])


def correct_batch(home: Home, batch_id: str, corrections: Mapping[int, Fields]) -> bool:
    """Returns whether anything changed. A row that was sent stays as it is."""
    uploads = UploadSet(home, batch_id)
    with uploads.changing():
        before = _rows(uploads)
        after = [
            row if row.document else replace(row, fields=corrections.get(number, row.fields))
            for number, row in enumerate(before)
        ]
        _save(uploads, after)
    return after != before


def send_batch(home: Home, batch_id: str, confirmed: Collection[int]) -> None:
    """Sends the rows that the operator saw as ready. A row is sent once, however often it is confirmed."""
    uploads = UploadSet(home, batch_id)
    with uploads.changing():
        rows = _rows(uploads)
        for number, answer in _accept(home, uploads, rows, confirmed, dry_run=False).items():
            if isinstance(answer, Accepted):
                rows[number] = _as_sent(rows[number], answer)
        _save(uploads, rows)


def _as_sent(row: BatchRow, answer: Accepted) -> BatchRow:
    """Its fields now also say what the gateway worked out, such as a period that it read from the name."""
    fields = replace(row.fields, form=answer.form, to=answer.party or "", period=str(answer.day or answer.period or ""))
    return replace(row, fields=fields, document=answer.id, was_duplicate=answer.duplicate)


def _accept(
    home: Home, uploads: UploadSet, rows: Sequence[BatchRow], numbers: Iterable[int], *, dry_run: bool
) -> dict[int, Accepted | AnyRefusal]:
    wanted = set(numbers)
    chosen = {
        number: _submission(uploads, number, row, row.file)
        for number, row in enumerate(rows)
        if number in wanted and row.file is not None and not (row.document or row.fields.skip)
    }
    return dict(zip(chosen, accept_many(home, chosen.values(), dry_run=dry_run), strict=True))


def _submission(uploads: UploadSet, number: int, row: BatchRow, file: int) -> Submission | AnyRefusal:
    fields = row.fields
    if not fields.form:
        return Refusal("unknown_form.not_chosen")
    try:
        return Submission.of_file(
            uploads.path(file),
            fields.form,
            filename=row.name,
            party_code=fields.to or None,
            period=parse_period_or_day(fields.period) if fields.period else None,
            contracts=parse_contracts(fields.contracts),
            key=row.key or f"console:{uploads.id}:{number}",  # covers a crash between accepting and saving the rows
            replaces=fields.replaces or None,
            ground=fields.ground or None,
            force=fields.force,
        )
    except REFUSALS as refusal:
        return refusal


def _rows(uploads: UploadSet) -> list[BatchRow]:
    return [BatchRow(**each | {"fields": Fields(**each["fields"])}) for each in uploads.notes.get("rows", ())]


def _save(uploads: UploadSet, rows: Iterable[BatchRow]) -> None:
    uploads.notes["rows"] = list(map(asdict, rows))
