"""Unmatched events, and the imports that the console runs."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

KEY = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
SEQ = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "unmatched",
        sa.Column("target", KEY, nullable=False),
        sa.Column("event", KEY, nullable=False),
        sa.Column("seq", SEQ, nullable=False),
        sa.Column("subject", KEY, nullable=False),
        sa.Column("status", KEY, nullable=False),
        sa.Column("review_at", sa.DateTime()),
        sa.Column("detail", sa.Text()),
        sa.PrimaryKeyConstraint("target", "event"),
    )
    op.create_index("unmatched_by_event", "unmatched", ["event"])
    op.create_index("unmatched_by_status", "unmatched", ["status", "review_at"])
    _spare_earlier_events_an_alert()

    op.create_table(
        "imports",
        sa.Column("id", KEY, primary_key=True),
        sa.Column("run", KEY, nullable=False),
        sa.Column("actor", KEY, nullable=False),
        sa.Column("kind", KEY, nullable=False),
        sa.Column("file_name", sa.Text(), nullable=False),
        sa.Column("options", sa.JSON(), nullable=False),
        sa.Column("stage", KEY, nullable=False),
        sa.Column("done", sa.Integer(), nullable=False),
        sa.Column("total", sa.Integer(), nullable=False),
        sa.Column("reported_at", sa.DateTime(), nullable=False),
        sa.Column("result", sa.JSON(), nullable=False),
        sa.Column("data", sa.LargeBinary()),
    )


def _spare_earlier_events_an_alert() -> None:
    seq = sa.column("seq", SEQ)
    at = sa.column("at", sa.DateTime())
    latest = sa.select(seq, at).select_from(sa.table("audit")).order_by(seq.desc()).limit(1)
    last = op.get_bind().execute(latest).first()
    if last:
        state = sa.table(
            "state", sa.column("key"), sa.column("value", sa.JSON()), sa.column("at", sa.DateTime())
        )
        op.bulk_insert(state, [{"key": "unmatched_quiet_up_to", "value": last.seq, "at": last.at}])
