"""The first schema."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

KEY = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
SEQ = sa.BigInteger().with_variant(sa.Integer(), "sqlite")

# Each table of the record, and the columns that identify one of its rows.
APPEND_ONLY = {
    "audit": ["seq"],
    "events": ["seq", "id"],
    "checkpoints": ["id"],
    "messages": ["sha256"],
}


def upgrade() -> None:
    _create_tables()
    if op.get_bind().dialect.name == "sqlite":
        _guard_sqlite()
    else:
        _guard_postgresql()


def _guard_sqlite() -> None:
    for table, keys in APPEND_ONLY.items():
        refuse = f"BEGIN SELECT RAISE(ABORT, '{table} is append-only'); END"
        op.execute(f"CREATE TRIGGER {table}_no_update BEFORE UPDATE ON {table} {refuse}")
        op.execute(f"CREATE TRIGGER {table}_no_delete BEFORE DELETE ON {table} {refuse}")
        # INSERT OR REPLACE deletes without firing a delete trigger.
        taken = " OR ".join(
            f"EXISTS (SELECT 1 FROM {table} WHERE {key} = NEW.{key})" for key in keys
        )
        op.execute(
            f"CREATE TRIGGER {table}_no_replace BEFORE INSERT ON {table} WHEN {taken} {refuse}"
        )


def _guard_postgresql() -> None:
    op.execute(
        "CREATE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS "
        "$$ BEGIN RAISE EXCEPTION USING MESSAGE = TG_TABLE_NAME || ' is append-only'; END $$"
    )
    for table in APPEND_ONLY:
        op.execute(
            f"CREATE TRIGGER {table}_append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON {table} "
            "FOR EACH STATEMENT EXECUTE FUNCTION refuse_change()"
        )


def _sparse_index(table: str, column: str) -> None:
    present = sa.text(f"{column} IS NOT NULL")
    op.create_index(
        f"{table}_by_{column}", table, [column], sqlite_where=present, postgresql_where=present
    )


def _create_tables() -> None:
    op.create_table(
        "alerts",
        sa.Column("seq", SEQ, autoincrement=False, nullable=False),
        sa.Column("type", KEY, nullable=False),
        sa.Column("subject", KEY),
        sa.Column("step", KEY),
        sa.Column("due_at", sa.DateTime()),
        sa.Column("raised_at", sa.DateTime(), nullable=False),
        sa.Column("headline", sa.Text(), nullable=False),
        sa.Column("body", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("seq"),
        sa.UniqueConstraint("step"),
    )
    op.create_index("alerts_by_subject", "alerts", ["subject"])
    op.create_table(
        "audit",
        sa.Column("seq", SEQ, autoincrement=False, nullable=False),
        sa.Column("at", sa.DateTime(), nullable=False),
        sa.Column("kind", KEY, nullable=False),
        sa.Column("actor", KEY, nullable=False),
        sa.Column("subject", KEY),
        sa.Column("hash", sa.Text(), nullable=False),
        sa.Column("line", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("seq"),
    )
    op.create_index("audit_by_subject", "audit", ["subject", "seq"])
    op.create_table(
        "checkpoints",
        sa.Column("id", SEQ, nullable=False),
        sa.Column("body", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_table(
        "clocks",
        sa.Column("subject", KEY, nullable=False),
        sa.Column("kind", KEY, nullable=False),
        sa.Column("received_at", sa.DateTime(), nullable=False),
        sa.Column("verdict", sa.Text()),
        sa.Column("status", KEY),
        sa.Column("running", sa.Boolean(), nullable=False),
        sa.Column("provisional", sa.Boolean(), nullable=False),
        sa.Column("ours", sa.Boolean()),
        sa.Column("due_at", sa.DateTime()),
        sa.Column("depends_on", sa.JSON(), nullable=False),
        sa.Column("decided_at", sa.DateTime()),
        sa.Column("decided_as_of", SEQ, nullable=False),
        sa.Column("urgency", sa.Integer()),
        sa.Column("stale_since", sa.DateTime()),
        sa.Column("touches", sa.Integer(), nullable=False),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("leased_until", sa.DateTime()),
        sa.Column("review_at", sa.DateTime()),
        sa.Column("tier", sa.Integer(), nullable=False),
        sa.Column("escalated_to", sa.DateTime()),
        sa.Column("next_step_at", sa.DateTime()),
        sa.Column("unacknowledged_since", sa.DateTime()),
        sa.Column("acknowledgement", sa.JSON(none_as_null=True)),
        sa.PrimaryKeyConstraint("subject"),
    )
    op.create_index("clocks_by_deadline", "clocks", ["running", "due_at", "subject"])
    _sparse_index("clocks", "next_step_at")
    op.create_index("clocks_by_receipt", "clocks", ["received_at", "subject"])
    _sparse_index("clocks", "review_at")
    op.create_index("clocks_by_urgency", "clocks", ["urgency", "stale_since"])
    op.create_table(
        "credentials",
        sa.Column("sha256", KEY, nullable=False),
        sa.Column("kind", KEY, nullable=False),
        sa.Column("name", KEY, nullable=False),
        sa.Column("role", KEY),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.Column("expires_at", sa.DateTime()),
        sa.PrimaryKeyConstraint("sha256"),
    )
    op.create_table(
        "deliveries",
        sa.Column("id", KEY, nullable=False),
        sa.Column("alert", SEQ, nullable=False),
        sa.Column("destination", KEY, nullable=False),
        sa.Column("status", KEY, nullable=False),
        sa.Column("urgency", sa.Integer(), nullable=False),
        sa.Column("queued_at", sa.DateTime(), nullable=False),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("next_attempt_at", sa.DateTime()),
        sa.Column("detail", sa.Text()),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index(
        "deliveries_in_turn", "deliveries", ["status", "destination", "urgency", "alert"]
    )
    op.create_index("deliveries_once", "deliveries", ["alert", "destination"], unique=True)
    op.create_table(
        "dependencies",
        sa.Column("subject", KEY, nullable=False),
        sa.Column("clock", KEY, nullable=False),
        sa.PrimaryKeyConstraint("subject", "clock"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "destinations",
        sa.Column("name", KEY, nullable=False),
        sa.Column("leased_until", sa.DateTime()),
        sa.Column("failures", sa.Integer(), nullable=False),
        sa.Column("failing_since", sa.DateTime()),
        sa.Column("detail", sa.Text()),
        sa.Column("burst", sa.Integer(), nullable=False),
        sa.Column("burst_since", sa.DateTime()),
        sa.PrimaryKeyConstraint("name"),
    )
    op.create_table(
        "events",
        sa.Column("seq", SEQ, autoincrement=False, nullable=False),
        sa.Column("id", KEY, nullable=False),
        sa.Column("type", KEY, nullable=False),
        sa.Column("subject", KEY, nullable=False),
        sa.Column("supersedes", KEY),
        sa.Column("body", sa.Text(), nullable=False),
        sa.Column("licensee", KEY),
        sa.Column("area", KEY),
        sa.Column("lat", sa.Float()),
        sa.Column("lon", sa.Float()),
        sa.PrimaryKeyConstraint("seq"),
        sa.UniqueConstraint("id"),
    )
    _sparse_index("events", "area")
    _sparse_index("events", "lat")
    _sparse_index("events", "licensee")
    _sparse_index("events", "lon")
    op.create_index("events_by_subject", "events", ["subject", "seq"])
    _sparse_index("events", "supersedes")
    op.create_table(
        "findings",
        sa.Column("station", KEY, nullable=False),
        sa.Column("key", KEY, nullable=False),
        sa.Column("body", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("station", "key"),
    )
    op.create_table(
        "messages",
        sa.Column("sha256", KEY, nullable=False),
        sa.Column("message_id", KEY),
        sa.Column("notice", KEY),
        sa.Column("received_at", sa.DateTime(), nullable=False),
        sa.Column("raw", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("sha256"),
    )
    op.create_index(op.f("ix_messages_message_id"), "messages", ["message_id"])
    op.create_index(op.f("ix_messages_notice"), "messages", ["notice"])
    op.create_table(
        "signin_attempts",
        sa.Column("id", SEQ, nullable=False),
        sa.Column("name", KEY, nullable=False),
        sa.Column("address", KEY, nullable=False),
        sa.Column("at", sa.DateTime(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_table(
        "state",
        sa.Column("key", KEY, nullable=False),
        sa.Column("value", sa.JSON()),
        sa.Column("at", sa.DateTime(), nullable=False),
        sa.PrimaryKeyConstraint("key"),
    )
    op.create_table(
        "users",
        sa.Column("name", KEY, nullable=False),
        sa.Column("role", KEY, nullable=False),
        sa.Column("password_hash", sa.Text(), nullable=False),
        sa.Column("disabled", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("name"),
    )
