"""The one reader of users' tables: docx, xlsx, xls, CSV or text, as people save them."""

from formcatalog.tables.rows import Layout, Row, Table, read_table

__all__ = ["Layout", "Row", "Table", "read_table"]
