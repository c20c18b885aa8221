"""Trusted authorities and CRLs can be found by the CA's name. Older rows get theirs later, by a journalled change."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.add_column("trust_item", sa.Column("name_key", sa.String()))
    op.add_column("trust_item", sa.Column("signed_by", sa.String()))
    op.create_index("ix_trust_item_by_name", "trust_item", ["name_key", "removed_at", "kind", "fingerprint"])
