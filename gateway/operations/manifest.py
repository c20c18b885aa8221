"""Sending every file that a table lists."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from formcatalog.contracts import parse_contracts
from formcatalog.dates import parse_period_or_day
from formcatalog.tables import Layout, Row, Table, read_table
from gateway.errors import REFUSALS, AnyRefusal, Refusal
from gateway.home import Home
from gateway.messages import Sentence
from gateway.operations.cells import in_cell
from gateway.operations.listed_files import ListedFiles, listed_name
from gateway.operations.sending import with_contract_warnings
from gateway.outbound.accept import accept_many
from gateway.outbound.submission import Accepted, Submission
from gateway.results import INLINE

_LAYOUT = Layout(
    {
        "file": ("Файл", "Имя файла", "Путь к файлу", "Название файла", "Наименование файла", "filename", "path"),
        "form": ("Форма", "Код формы", "form code"),
        "to": ("Получатель", "Кому", "Код участника", "Код получателя", "recipient", "party"),
        "period": ("Период", "Расчетный период", "Отчетный период", "Период поставки", "Расчетный месяц"),
        "contracts": ("Договоры", "Договор", "Договора", "Номер договора", "Номера договоров", "contract"),
        "key": ("Ключ",),
        "replaces": ("Взамен", "Заменяет"),
        "ground": ("Основание актуализации",),
    },
    required=("file", "form"),
    last_resort={
        "file": ("Путь",),
        "to": ("Адресат", "Участник"),
        "period": ("Операционные сутки", "Сутки", "day", "Отчетный месяц", "Месяц", "month"),
    },
)


@dataclass(frozen=True)
class AcceptedRow:
    row: int
    place: Sentence  # the row with its sheet
    file: str
    document: Accepted = field(metadata=INLINE)


@dataclass(frozen=True)
class RefusedRow:
    row: int
    place: Sentence
    file: str
    code: str
    message: Sentence
    error: Refusal  # the code and the message again, as a single document's refusal has them


@dataclass(frozen=True)
class ManifestResult:
    accepted: Sequence[AcceptedRow]
    refused: Sequence[RefusedRow]
    warnings: Sequence[Sentence]  # about the table, and then those of the accepted rows


def read_manifest(data: bytes) -> Table:
    manifest = read_table(data, _LAYOUT)
    manifest.require_rows()
    return manifest


def send_manifest(
    home: Home,
    manifest: Table,
    files: ListedFiles,
    *,
    force: bool = False,
    advance: Callable[[int], None] = lambda rows: None,
) -> ManifestResult:
    """A refused row does not stop the others. `advance` is told of each row that is done."""
    accepted, refused, warnings = [], [], list(map(Sentence.of, manifest.warnings))
    submissions = (_submission(row, files, force) for row in manifest.rows)
    for row, answer in zip(manifest.rows, accept_many(home, submissions), strict=True):
        place = Sentence.of(row.place)
        if isinstance(answer, Accepted):
            document = with_contract_warnings(answer, parse_contracts(row["contracts"]))
            accepted.append(AcceptedRow(row.number, place, row["file"], document))
            warnings += [Sentence("warning.in_row", place=place, words=each) for each in document.warnings]
        else:
            refusal = Refusal.of(answer)
            refused.append(RefusedRow(row.number, place, row["file"], refusal.code, refusal.sentence, refusal))
        advance(1)
    return ManifestResult(accepted, refused, warnings)


def _submission(row: Row, files: ListedFiles, force: bool) -> Submission | AnyRefusal:
    if row.fault:
        return Refusal("bad_row", cause=row.fault)
    if not row["file"]:
        return Refusal("bad_row.no_file", place=row.place)
    try:
        with in_cell(row, "period"):
            period = parse_period_or_day(row["period"]) if row["period"] else None
        with in_cell(row, "contracts"):
            contracts = parse_contracts(row["contracts"])
        return Submission(
            files.content(row["file"]),
            listed_name(row["file"]),
            row["form"],
            party_code=row["to"] or None,
            period=period,
            contracts=contracts,
            key=row["key"] or None,
            replaces=row["replaces"] or None,
            ground=row["ground"] or None,
            force=force,
        )
    except REFUSALS as refusal:
        return refusal
