"""Evidence keeps its sentence as an id with values. Older rows have only their text."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("evidence", sa.Column("sentence", sa.JSON(none_as_null=True), nullable=True))
