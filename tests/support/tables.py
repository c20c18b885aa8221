"""Tables in each kind of file. Rows and columns are counted from 0; `struck` and `partly_struck` name a cell."""

import csv
import io
import zipfile
from datetime import date
from xml.sax.saxutils import escape

import docx
import xlsxwriter
import xlwt


def as_csv(rows, delimiter=",", encoding="utf-8", **options):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, **options).writerows(rows)
    return text.getvalue().encode(encoding)


def cells_of(rows):
    return (((row, column), cell) for row, cells in enumerate(rows) for column, cell in enumerate(cells))


def as_xlsx(rows, hidden_row=None, hidden_column=None, struck=None, partly_struck=None, hidden_sheet=None, edit=None):
    with xlsxwriter.Workbook(file := io.BytesIO(), {"default_date_format": "dd.mm.yyyy", "in_memory": True}) as book:
        sheet, strike = book.add_worksheet("Лист1"), book.add_format({"font_strikeout": True})
        for place, cell in cells_of(rows):
            if place == partly_struck:
                sheet.write_rich_string(*place, cell[:1], strike, cell[1:])
            else:
                sheet.write(*place, cell, strike if place == struck else None)
        if hidden_row is not None:
            sheet.set_row(hidden_row, options={"hidden": True})
        if hidden_column is not None:
            sheet.set_column(hidden_column, hidden_column, options={"hidden": True})
        if hidden_sheet:
            (draft := book.add_worksheet("Черновик")).hide()
            for place, cell in cells_of(hidden_sheet):
                draft.write(*place, cell)
        if edit:
            edit(book, sheet)
    return file.getvalue()


def as_xls(rows, hidden_row=None, hidden_column=None, struck=None, partly_struck=None, hidden_sheet=None, edit=None):
    book, strike = xlwt.Workbook(), xlwt.easyxf("font: struck_out on")
    sheet = book.add_sheet("Лист1", cell_overwrite_ok=True)
    for place, cell in cells_of(rows):
        if place == partly_struck:
            sheet.write_rich_text(*place, [cell[:1], (cell[1:], strike.font)])
        else:
            plain = xlwt.easyxf(num_format_str="DD.MM.YYYY" if isinstance(cell, date) else None)
            sheet.write(*place, cell, strike if place == struck else plain)
    if hidden_row is not None:
        sheet.row(hidden_row).hidden = True
    if hidden_column is not None:
        sheet.col(hidden_column).hidden = True
    if hidden_sheet:
        (draft := book.add_sheet("Черновик")).visibility = 1
        for place, cell in cells_of(hidden_sheet):
            draft.write(*place, cell)
    if edit:
        edit(book, sheet)
    book.save(file := io.BytesIO())
    return file.getvalue()


def as_ods(rows, hidden_row=None, hidden_column=None, struck=None, partly_struck=None, hidden_sheet=None):
    def cell_xml(place, cell):
        if isinstance(cell, date):
            return f'<table:table-cell office:date-value="{cell}"><text:p>{cell:%m/%d/%y}</text:p></table:table-cell>'
        text = escape(str(cell))
        if place == partly_struck:
            text = f'{text[:1]}<text:span text:style-name="struck">{text[1:]}</text:span>'
        style = 'table:style-name="child"' * (place == struck)
        return f"<table:table-cell {style}><text:p>{text}</text:p></table:table-cell>"

    def table_xml(name, style, rows):
        hidden = 'table:visibility="filter"'
        columns = "".join(f"<table:table-column {hidden * (each == hidden_column)}/>" for each in range(9))
        body = "".join(
            f"<table:table-row {hidden * (row == hidden_row)}>"
            f"{''.join(cell_xml((row, column), cell) for column, cell in enumerate(cells))}</table:table-row>"
            for row, cells in enumerate(rows)
        )
        rest = '<table:table-row table:number-rows-repeated="1048000"><table:table-cell/></table:table-row>'
        return f'<table:table table:name="{name}" table:style-name="{style}">{columns}{body}{rest}</table:table>'

    prefixes = ("office", "table", "text", "style")
    namespaces = " ".join(f'xmlns:{each}="urn:oasis:names:tc:opendocument:xmlns:{each}:1.0"' for each in prefixes)
    content = (
        f"<office:document-content {namespaces}><office:automatic-styles>"
        '<style:style style:name="struck"><style:text-properties style:text-line-through-style="solid"/></style:style>'
        '<style:style style:name="child" style:parent-style-name="struck"/>'
        '<style:style style:name="hidden"><style:table-properties table:display="false"/></style:style>'
        f"</office:automatic-styles><office:body><office:spreadsheet>{table_xml('Лист1', 'shown', rows)}"
        f"{table_xml('Черновик', 'hidden', hidden_sheet) if hidden_sheet else ''}"
        "</office:spreadsheet></office:body></office:document-content>"
    )
    return packed({"mimetype": b"application/vnd.oasis.opendocument.spreadsheet", "content.xml": content.encode()})


def as_docx(rows, struck=None, partly_struck=None, edit=None):
    """Each cell is in two runs, as Word often leaves it."""
    document = docx.Document()
    table = document.add_table(len(rows), max(map(len, rows)))
    for place, cell in cells_of(rows):
        paragraph = table.rows[place[0]].cells[place[1]].paragraphs[0]
        paragraph.add_run(str(cell)[:1]).font.strike = place == struck
        paragraph.add_run(str(cell)[1:]).font.strike = place in (struck, partly_struck)
    if edit:
        edit(document, table)
    document.save(file := io.BytesIO())
    return file.getvalue()


def packed(parts):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as package:
        for name, content in parts.items():
            package.writestr(name, content)
    return file.getvalue()


def parts_of(data):
    with zipfile.ZipFile(io.BytesIO(data)) as package:
        return {name: package.read(name) for name in package.namelist()}
