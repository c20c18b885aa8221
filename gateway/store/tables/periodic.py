"""When the daemon's periodic tasks last ran."""

from datetime import datetime
from typing import Any

from sqlmodel import Field, SQLModel

from gateway.store.tables.base import optional_json_field


class TaskRun(SQLModel, table=True):
    """The last run of one task, on any node. It is working state, so the journal has no copy of it."""

    __tablename__ = "task_run"

    name: str = Field(primary_key=True)
    every_seconds: float
    at: datetime  # when it last ended; before its first run, when the daemon first listed it
    failure: dict[str, Any] | None = optional_json_field()  # a stored sentence
