"""The paragraphs and tables of a docx. Tracked changes are read as accepted."""

import io
from collections.abc import Iterator
from typing import Any

import docx

from formcatalog.errors import Remark
from formcatalog.tables.lines import Content, Line, Mark

_W = "{http://schemas.openxmlformats.org/wordprocessingml/2006/main}"
_SIGNS = {f"{_W}tab": " ", f"{_W}br": "\n", f"{_W}cr": "\n", f"{_W}noBreakHyphen": "-"}
_EFFECTS = {"strike": Mark.STRUCK, "dstrike": Mark.STRUCK, "vanish": Mark.HIDDEN}
_OFF = ("0", "false", "off")
_WIDEST_TABLE = 63


class _Styles:
    """A run is struck or hidden by its own setting, or else by its style or its paragraph's."""

    def __init__(self, styles: Any) -> None:
        self._by_id = {each.get(f"{_W}styleId"): each for each in styles.iter(f"{_W}style")}

    def mark_of(self, block: Any) -> Mark | None:
        for paragraph in block.iter(f"{_W}p"):
            inherited = list(self._chain(_value(paragraph, f"{_W}pPr/{_W}pStyle")))
            for run in (each for each in _runs(paragraph) if _run_text(each).strip()):
                sources = [run, *self._chain(_value(run, f"{_W}rPr/{_W}rStyle")), *inherited]
                if mark := next((mark for effect, mark in _EFFECTS.items() if _is_on(effect, sources)), None):
                    return mark
        return None

    def _chain(self, style_id: str | None) -> Iterator[Any]:
        seen = set()
        while style_id in self._by_id and style_id not in seen:
            seen.add(style_id)
            yield self._by_id[style_id]
            style_id = _value(self._by_id[style_id], f"{_W}basedOn")


def read_document(data: bytes) -> Content:
    document = docx.Document(io.BytesIO(data))
    body, styles = document.element.body, _Styles(document.styles.element)
    content, tables = Content(), 0
    for block in body.xpath("(.//w:p | .//w:tbl)[not(ancestor::w:tbl)]"):
        if block.tag == f"{_W}p":
            mark = styles.mark_of(block)
            content.lines.append(Line(0, [_text(block)], is_prose=True, marks={0: mark} if mark else {}))
        else:
            tables += 1
            content.lines += _table_lines(block, tables, styles)
    if body.xpath("boolean(.//w:del | .//w:ins | .//w:moveFrom)"):
        content.warnings.append(Remark("The file has tracked changes. They were read as accepted."))
    return content


def _table_lines(table: Any, table_number: int, styles: _Styles) -> Iterator[Line]:
    above = Line(0, [])
    for number, row in enumerate(table.xpath("w:tr | w:sdt/w:sdtContent/w:tr"), start=1):
        if row.xpath("w:trPr/w:del"):
            continue
        is_hidden = _value(row, f"{_W}trPr/{_W}hidden") not in (None, *_OFF)
        line = Line(number, [""] * min(row.grid_before, _WIDEST_TABLE), table=table_number, is_hidden=is_hidden)
        for cell in row.xpath("w:tc | w:sdt/w:sdtContent/w:tc"):
            column = len(line.cells)
            is_merged = cell.vMerge == "continue" and column < len(above.cells)
            if mark := above.marks.get(column) if is_merged else styles.mark_of(cell):
                line.marks[column] = mark
            line.cells.append(above.cells[column] if is_merged else "\n".join(map(_text, cell.iter(f"{_W}p"))))
            line.cells.extend([""] * min(cell.grid_span - 1, _WIDEST_TABLE))
        above = line
        yield line


def _text(paragraph: Any) -> str:
    """Word splits a word into runs wherever it likes, so runs are joined with nothing between them."""
    return "".join(map(_run_text, _runs(paragraph)))


def _runs(paragraph: Any) -> Any:
    return paragraph.xpath(".//w:r[not(ancestor::w:moveFrom or ancestor::w:del)]")


def _run_text(run: Any) -> str:
    return "".join(each.text or "" if each.tag == f"{_W}t" else _SIGNS.get(each.tag, "") for each in run)


def _is_on(effect: str, sources: list[Any]) -> bool:
    settings = (_value(each, f"{_W}rPr/{_W}{effect}") for each in sources)
    return next(filter(None, settings), "off") not in _OFF


def _value(parent: Any, path: str) -> str | None:
    """None if there is no such element. One with no value is switched on."""
    element = parent.find(path)
    return None if element is None else str(element.get(f"{_W}val", "on"))
