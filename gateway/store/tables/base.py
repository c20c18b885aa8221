"""What all tables share."""

import secrets
import time
from functools import cache
from typing import Any, ClassVar

from pydantic import ConfigDict
from sqlalchemy import JSON, Column, ForeignKey, Index, String, text
from sqlmodel import Field, SQLModel

SQLModel.metadata.naming_convention = {
    "ix": "ix_%(table_name)s_%(column_0_N_name)s",
    "uq": "uq_%(table_name)s_%(column_0_N_name)s",
    "fk": "fk_%(table_name)s_%(column_0_name)s",
    "pk": "pk_%(table_name)s",
}


class Record(SQLModel):
    """A row that is written only with a journal entry, which holds a copy of it."""

    # Working state that changes with no entry, and so is left out of the copy.
    unjournalled: ClassVar[frozenset[str]] = frozenset()
    # Columns of which the copy holds only a digest. Binary columns always are.
    digested: ClassVar[frozenset[str]] = frozenset()

    # A table model validates nothing, yet pydantic's bookkeeping around it costs more than writing the row does.
    model_config = ConfigDict(defer_build=True)  # type: ignore[assignment]

    def __init__(self, **values: Any) -> None:
        constants, factories = _defaults(type(self))
        vars(self).update(constants | {name: make() for name, make in factories} | values)

    def __setattr__(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)


@cache
def _defaults(model: type[Record]) -> tuple[dict[str, Any], list[tuple[str, Any]]]:
    optional = {name: field for name, field in model.model_fields.items() if not field.is_required()}
    factories = [(name, field.default_factory) for name, field in optional.items() if field.default_factory]
    return {name: field.default for name, field in optional.items() if not field.default_factory}, factories


def new_id() -> str:
    """Unique without asking the database, and close to its neighbours in an index."""
    return f"{time.time_ns() // 1000:014x}{secrets.token_hex(5)}"


def generated_key() -> Any:
    return Field(default_factory=new_id, primary_key=True)


def reference(
    target: str, *, optional: bool = False, index: bool = True, primary_key: bool = False, unique: bool = False
) -> Any:
    """A foreign key checked at commit, so the rows of one change may be written in any order."""
    key = ForeignKey(target, deferrable=True, initially="DEFERRED")
    column = Column(String, key, nullable=optional, index=index, primary_key=primary_key, unique=unique)
    return Field(default=None, sa_column=column) if optional else Field(sa_column=column)


def sparse_index(*columns: str, where_set: str | None = None) -> Index:
    """Over only the few rows in which a column, by default the first, is set."""
    is_set = text(f"{where_set or columns[0]} IS NOT NULL")
    return Index(None, *columns, sqlite_where=is_set, postgresql_where=is_set)


def json_field(empty: type, *, optional: bool = False) -> Any:
    return Field(default_factory=empty, sa_column=Column(JSON(none_as_null=True), nullable=optional))


def optional_json_field() -> Any:
    return Field(default=None, sa_column=Column(JSON(none_as_null=True), nullable=True))


def default_of(model: type[Record], column: str) -> Any:
    """What a migration gives the column in the rows that existed before it."""
    constants, factories = _defaults(model)
    return next((make() for name, make in factories if name == column), constants.get(column))
