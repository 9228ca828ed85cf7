"""Stored results for the boundary limit."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"

KEY = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
SEQ = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "boundary_results",
        sa.Column("station", KEY, primary_key=True),
        sa.Column("body", sa.Text()),
        sa.Column("status", KEY),
        sa.Column("binds", sa.Boolean()),
        sa.Column("rank", sa.Float()),
        sa.Column("fingerprint", sa.Text()),
        sa.Column("checked_at", sa.DateTime()),
        sa.Column("marked_at", sa.DateTime()),
        sa.Column("review_at", sa.DateTime()),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("lease", KEY),
        sa.Column("leased_until", sa.DateTime()),
        sa.Column("compare_since", SEQ),
        sa.Column("unreported", sa.Text()),
    )
    op.create_index("boundary_results_by_rank", "boundary_results", ["rank", "station"])
    for column in ("marked_at", "review_at"):
        op.create_index(f"boundary_results_by_{column}", "boundary_results", [column])
    _index_where("compare_since", "boundary_results_by_compare_since", "compare_since")
    _index_where("unreported", "boundary_results_unreported", "station")

    op.create_table(
        "boundary_stretches",
        sa.Column("station", KEY, primary_key=True),
        sa.Column("number", sa.Integer(), primary_key=True, autoincrement=False),
        sa.Column("channel", KEY, nullable=False),
        sa.Column("excess_db", sa.Float(), nullable=False),
        sa.Column("area", KEY),
        sa.Column("licensee", KEY),
        sa.Column("binds", sa.Boolean(), nullable=False),
        sa.Column("west", sa.Float(), nullable=False),
        sa.Column("south", sa.Float(), nullable=False),
        sa.Column("east", sa.Float(), nullable=False),
        sa.Column("north", sa.Float(), nullable=False),
        sa.Column("line", sa.JSON(), nullable=False),
    )
    op.create_index(
        "boundary_stretches_by_box", "boundary_stretches", ["south", "north", "west", "east"]
    )


def _index_where(not_null: str, name: str, column: str) -> None:
    present = sa.text(f"{not_null} IS NOT NULL")
    op.create_index(
        name, "boundary_results", [column], sqlite_where=present, postgresql_where=present
    )
