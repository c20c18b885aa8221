"""The roles that an operator adds. The five built-in ones need no row."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.create_table(
        "added_role",
        sa.Column("code", sa.String(), nullable=False),
        sa.Column("titles", sa.JSON(none_as_null=True), nullable=False),
        sa.PrimaryKeyConstraint("code", name="pk_added_role"),
    )
