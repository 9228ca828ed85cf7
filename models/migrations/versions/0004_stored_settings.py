"""Stored settings and contacts."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"

KEY = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


def upgrade() -> None:
    op.create_table(
        "stored_settings",
        sa.Column("name", KEY, primary_key=True),
        sa.Column("body", sa.Text(), nullable=False),
    )
