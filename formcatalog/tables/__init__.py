"""The one reader of users' tables: xlsx, xls, ods, docx, CSV or text, as people save them."""

from formcatalog.tables.layout import Layout
from formcatalog.tables.reader import read_table
from formcatalog.tables.rows import Row, Table

__all__ = ["Layout", "Row", "Table", "read_table"]
