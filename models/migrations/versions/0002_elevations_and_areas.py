"""Elevations that cases keep, stations with several areas, and indexes for the outcome check."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

KEY = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


def _sparse_index(name: str, columns: list[str], only_with: str) -> None:
    present = sa.text(f"{only_with} IS NOT NULL")
    op.create_index(name, "clocks", columns, sqlite_where=present, postgresql_where=present)


def upgrade() -> None:
    op.add_column("clocks", sa.Column("elevations", sa.Text()))
    op.add_column(
        "clocks", sa.Column("may_be_ours", sa.Boolean(), nullable=False, server_default=sa.true())
    )
    op.execute("UPDATE clocks SET may_be_ours = FALSE WHERE NOT ours")
    op.add_column("clocks", sa.Column("owner", KEY))
    op.add_column("clocks", sa.Column("unreviewed_since", sa.DateTime()))
    op.add_column("clocks", sa.Column("rules_version", sa.Text()))
    op.add_column("clocks", sa.Column("mail", sa.JSON(none_as_null=True)))
    by_side = ["running", "may_be_ours", "due_at", "subject"]
    op.create_index("clocks_by_side", "clocks", by_side)
    _sparse_index("clocks_by_owner", ["owner", *by_side], "owner")
    to_review = ["may_be_ours", "unreviewed_since", "subject"]
    _sparse_index("clocks_to_review", to_review, "unreviewed_since")
    op.create_index("clocks_by_decided_at", "clocks", ["decided_at"])
    op.create_index("clocks_by_escalated_to", "clocks", ["escalated_to"])

    op.drop_index("alerts_by_subject", "alerts")
    op.create_index("alerts_by_subject", "alerts", ["subject", "due_at", "raised_at"])
    op.create_index("alerts_by_raised_at", "alerts", ["raised_at"])

    op.create_table(
        "station_areas",
        sa.Column("area", KEY, nullable=False),
        sa.Column("subject", KEY, nullable=False),
        sa.PrimaryKeyConstraint("area", "subject"),
        sqlite_with_rowid=False,
    )
