"""Several sendings to a delivery, earlier signatures, held channels, and the day of a daily form.

No existing row changes. What older rows prove about their sendings is read from their evidence.
"""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"

_MOMENT = sa.DateTime(timezone=True)


def upgrade() -> None:
    op.add_column("document", sa.Column("day", sa.Date()))
    op.create_index("ix_document_filename_period", "document", ["filename", "period"])
    op.add_column("evidence", sa.Column("sending_id", sa.String()))
    for name in ("signer", "cipher", "replaces"):
        op.add_column("sealed_copy", sa.Column(name, sa.String()))
    op.add_column("delivery", sa.Column("waiting_reason", sa.JSON(none_as_null=True)))
    op.add_column("delivery", sa.Column("failing_since", _MOMENT))
    op.add_column("delivery", sa.Column("in_hand", sa.Boolean()))
    is_set = sa.text("in_hand IS NOT NULL")
    op.create_index("ix_delivery_in_hand", "delivery", ["in_hand"], sqlite_where=is_set, postgresql_where=is_set)
    op.add_column("delivery", sa.Column("alerted", sa.String()))
    op.create_table(
        "earlier_signature",
        sa.Column("id", sa.String(), primary_key=True),
        sa.Column(
            "document_id",
            sa.String(),
            sa.ForeignKey(
                "document.id", name="fk_earlier_signature_document_id", deferrable=True, initially="DEFERRED"
            ),
            nullable=False,
        ),
        sa.Column("der", sa.LargeBinary(), nullable=False),
        sa.Column("signer", sa.String(), nullable=False),
        sa.Column("signed_at", _MOMENT, nullable=False),
        sa.Column("stamped_at", _MOMENT),
        sa.Column("awaits_stamp", sa.Boolean(), nullable=False),
        sa.Column("content_sha256", sa.String()),
        sa.Column("content_size", sa.BigInteger()),
        sa.Column("replaced_at", _MOMENT, nullable=False),
    )
    op.create_index("ix_earlier_signature_document_id", "earlier_signature", ["document_id"])
    op.create_table(
        "channel_hold",
        sa.Column("channel", sa.String(), primary_key=True),
        sa.Column("since", _MOMENT, nullable=False),
        sa.Column("lifted_at", _MOMENT),
        sa.Column("detail", sa.String(), nullable=False),
        sa.Column("sentence", sa.JSON(none_as_null=True), nullable=False),
        sa.Column("tries", sa.Integer(), nullable=False),
        sa.Column("next_try_at", _MOMENT, nullable=False),
    )
