"""Elevations that cases keep, stations with several areas, and indexes for the outcome check."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

KEY = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


def upgrade() -> None:
    op.add_column("clocks", sa.Column("elevations", sa.Text()))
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
