"""A message may hold several documents and receipts, and what was opened of it is kept."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.add_column("message", sa.Column("sentence", sa.JSON(none_as_null=True), nullable=True))
    _create_table(
        "message_item",
        sa.Column("kind", sa.String(), nullable=False),
        sa.Column("filename", sa.String(), nullable=False),
        sa.Column("sha256", sa.String(), nullable=False),
        sa.Column("code", sa.String(), nullable=True),
        indexed=("message_id", "document_id"),
    )
    _create_table(
        "opened_file",
        sa.Column("role", sa.String(), nullable=False),
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("sha256", sa.String(), nullable=False),
        sa.Column("size", sa.BigInteger(), nullable=False),
        sa.Column("signature", sa.LargeBinary(), nullable=True),
        sa.Column("signer", sa.String(), nullable=True),
        indexed=("document_id", "sha256"),
    )


def _create_table(name: str, *columns: sa.schema.SchemaItem, indexed: tuple[str, ...]) -> None:
    """Each row belongs to a message and to a document."""
    op.create_table(
        name,
        *(sa.Column(each, sa.String(), nullable=False) for each in ("id", "message_id", "document_id")),
        *columns,
        *(
            sa.ForeignKeyConstraint(
                [f"{each}_id"], [f"{each}.id"], name=op.f(f"fk_{name}_{each}_id"), initially="DEFERRED", deferrable=True
            )
            for each in ("message", "document")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f(f"pk_{name}")),
    )
    for column in indexed:
        op.create_index(op.f(f"ix_{name}_{column}"), name, [column])
