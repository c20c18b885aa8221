"""Evidence records, standing contracts, and what the daemon's re-reading of the files has found."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def _reference(table: str, column: str, target: str) -> sa.ForeignKeyConstraint:
    return sa.ForeignKeyConstraint(
        [column], [target], name=op.f(f"fk_{table}_{column}"), initially="DEFERRED", deferrable=True
    )


def upgrade() -> None:
    op.create_table(
        "standing_contract",
        sa.Column("id", sa.String(), nullable=False),
        sa.Column("party_code", sa.String(), nullable=False),
        sa.Column("contract", sa.String(), nullable=False),
        sa.Column("form_code", sa.String(), nullable=True),
        sa.Column("added_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("removed_at", sa.DateTime(timezone=True), nullable=True),
        _reference("standing_contract", "party_code", "party.code"),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_standing_contract")),
    )
    op.create_index(op.f("ix_standing_contract_party_code"), "standing_contract", ["party_code"])
    op.create_table(
        "standing_link",
        sa.Column("document_id", sa.String(), nullable=False),
        sa.Column("contract", sa.String(), nullable=False),
        _reference("standing_link", "document_id", "document.id"),
        sa.PrimaryKeyConstraint("document_id", "contract", name=op.f("pk_standing_link")),
    )
    op.create_table(
        "archive_stamp",
        sa.Column("number", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("tree", sa.BigInteger(), nullable=False),
        sa.Column("is_renewal", sa.Boolean(), nullable=False),
        sa.Column("digest", sa.String(), nullable=False),
        sa.Column("leaves", sa.Integer(), nullable=False),
        sa.Column("leaves_sha256", sa.String(), nullable=False),
        sa.Column("block_roots", sa.LargeBinary(), nullable=False),
        sa.Column("token", sa.LargeBinary(), nullable=False),
        sa.Column("service", sa.String(), nullable=False),
        sa.Column("stamped_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("valid_until", sa.DateTime(timezone=True), nullable=False),
        sa.Column("made_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("closed_by", sa.Integer(), nullable=True),
        sa.PrimaryKeyConstraint("number", name=op.f("pk_archive_stamp")),
        sa.UniqueConstraint("tree", name=op.f("uq_archive_stamp_tree")),
    )
    op.create_table(
        "proof_leaf",
        sa.Column("tree", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("hash", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("tree", "position", name=op.f("pk_proof_leaf")),
    )
    op.create_index(op.f("ix_proof_leaf_name"), "proof_leaf", ["name"])
    op.create_table(
        "reread",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("after", sa.String(), nullable=False),
        sa.Column("files", sa.Integer(), nullable=False),
        sa.Column("finished_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("finished_files", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_reread")),
    )
    op.create_table(
        "damage",
        sa.Column("sha256", sa.String(), nullable=False),
        sa.Column("code", sa.String(), nullable=False),
        sa.Column("found_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("ended_at", sa.DateTime(timezone=True), nullable=True),
        sa.PrimaryKeyConstraint("sha256", name=op.f("pk_damage")),
    )
