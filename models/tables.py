"""The tables. Triggers keep `audit`, `events`, `checkpoints` and `messages` append-only."""

from __future__ import annotations

from datetime import UTC, datetime

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    DateTime,
    Dialect,
    Float,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    TypeDecorator,
    text,
    true,
)


class Utc(TypeDecorator[datetime]):
    """SQLite drops an offset without converting, so every time is stored as UTC without one."""

    impl = DateTime
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.astimezone(UTC).replace(tzinfo=None)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.replace(tzinfo=UTC)


# Keys sort by their bytes on both databases, which paging and prefix ranges rely on.
Key = Text().with_variant(Text(collation="C"), "postgresql")
Seq = BigInteger().with_variant(Integer, "sqlite")

metadata = MetaData()


def _index_where(not_null: str, name: str, *columns: str) -> Index:
    """An index of only the rows that have a value in one column."""
    present = text(f"{not_null} IS NOT NULL")
    return Index(name, *columns, sqlite_where=present, postgresql_where=present)


def _sparse_index(table: str, column: str) -> Index:
    return _index_where(column, f"{table}_by_{column}", column)


# `line` is the entry, exactly as it is hashed and exported. The rest repeats it, for filters.
audit = Table(
    "audit",
    metadata,
    Column("seq", Seq, primary_key=True, autoincrement=False),
    Column("at", Utc, nullable=False),
    Column("kind", Key, nullable=False),
    Column("actor", Key, nullable=False),
    Column("subject", Key),
    Column("hash", Text, nullable=False),
    Column("line", Text, nullable=False),
    Index("audit_by_subject", "subject", "seq"),
)

# `seq` is that of the event's audit entry. The last four columns serve to find stations.
events = Table(
    "events",
    metadata,
    Column("seq", Seq, primary_key=True, autoincrement=False),
    Column("id", Key, nullable=False, unique=True),
    Column("type", Key, nullable=False),
    Column("subject", Key, nullable=False),
    Column("supersedes", Key),
    Column("body", Text, nullable=False),
    Column("licensee", Key),
    Column("area", Key),
    Column("lat", Float),
    Column("lon", Float),
    Index("events_by_subject", "subject", "seq"),
    *(_sparse_index("events", each) for each in ("supersedes", "licensee", "area", "lat", "lon")),
)

# Each area that a station has ever listed in `areas`. A plain `area` is a column of `events`.
station_areas = Table(
    "station_areas",
    metadata,
    Column("area", Key, primary_key=True),
    Column("subject", Key, primary_key=True),
    sqlite_with_rowid=False,
)

checkpoints = Table(
    "checkpoints",
    metadata,
    Column("id", Seq, primary_key=True),
    Column("body", Text, nullable=False),
)

clocks = Table(
    "clocks",
    metadata,
    Column("subject", Key, primary_key=True),
    Column("kind", Key, nullable=False),
    Column("received_at", Utc, nullable=False),
    # The latest decision, and the parts of it that lists are filtered and sorted by.
    Column("verdict", Text),
    Column("status", Key),
    Column("running", Boolean, nullable=False, default=False),
    Column("provisional", Boolean, nullable=False, default=False),
    Column("ours", Boolean),
    Column("may_be_ours", Boolean, nullable=False, server_default=true()),
    Column("due_at", Utc),
    Column("depends_on", JSON, nullable=False, default=[]),
    Column("decided_at", Utc),
    Column("decided_as_of", Seq, nullable=False, default=0),
    Column("rules_version", Text),
    # For a case that a message opened, its sender and subject, and whether it looks like a notice.
    Column("mail", JSON(none_as_null=True)),
    # The elevations that its decisions used, in case the terrain files go missing.
    Column("elevations", Text),
    # Waiting for a worker: `urgency` is null while the decision is current. `touches` counts how
    # often it was marked stale, so that a worker can tell if that happened again while it worked.
    Column("urgency", Integer),
    Column("stale_since", Utc),
    Column("touches", Integer, nullable=False, default=0),
    Column("attempts", Integer, nullable=False, default=0),
    Column("leased_until", Utc),
    Column("review_at", Utc),
    # Escalation: the highest tier reminded so far, and the time up to which steps have been raised.
    Column("tier", Integer, nullable=False, default=1),
    Column("escalated_to", Utc),
    Column("next_step_at", Utc),
    Column("unacknowledged_since", Utc),
    Column("acknowledgement", JSON(none_as_null=True)),
    # The user or contact who looks after it, and gets all of its alerts.
    Column("owner", Key),
    # For a "no duty" that may be ours, since when it has waited for somebody to look at it.
    Column("unreviewed_since", Utc),
    Index("clocks_by_deadline", "running", "due_at", "subject"),
    Index("clocks_by_side", "running", "may_be_ours", "due_at", "subject"),
    Index("clocks_by_receipt", "received_at", "subject"),
    Index("clocks_by_urgency", "urgency", "stale_since"),
    Index("clocks_by_decided_at", "decided_at"),
    Index("clocks_by_escalated_to", "escalated_to"),
    _sparse_index("clocks", "next_step_at"),
    _sparse_index("clocks", "review_at"),
    _index_where(
        "owner", "clocks_by_owner", "owner", "running", "may_be_ours", "due_at", "subject"
    ),
    _index_where(
        "unreviewed_since", "clocks_to_review", "may_be_ours", "unreviewed_since", "subject"
    ),
)

# The subjects that each clock's decision was made from. An event on one makes the clock stale.
dependencies = Table(
    "dependencies",
    metadata,
    Column("subject", Key, primary_key=True),
    Column("clock", Key, primary_key=True),
    sqlite_with_rowid=False,
)

# `seq` is that of the alert's audit entry. `step` names a clock's deadline and a step toward it.
alerts = Table(
    "alerts",
    metadata,
    Column("seq", Seq, primary_key=True, autoincrement=False),
    Column("type", Key, nullable=False),
    Column("subject", Key),
    Column("step", Key, unique=True),
    Column("due_at", Utc),
    Column("raised_at", Utc, nullable=False),
    Column("headline", Text, nullable=False),
    Column("body", Text, nullable=False),
    Index("alerts_by_subject", "subject", "due_at", "raised_at"),
    Index("alerts_by_raised_at", "raised_at"),
)

# One alert's way to one destination. `id` is the webhook-id, and is the same on every attempt.
deliveries = Table(
    "deliveries",
    metadata,
    Column("id", Key, primary_key=True),
    Column("alert", Seq, nullable=False),
    Column("destination", Key, nullable=False),
    Column("status", Key, nullable=False),
    Column("urgency", Integer, nullable=False),
    Column("queued_at", Utc, nullable=False),
    Column("attempts", Integer, nullable=False, default=0),
    Column("next_attempt_at", Utc),
    Column("detail", Text),
    Index("deliveries_once", "alert", "destination", unique=True),
    Index("deliveries_in_turn", "status", "destination", "urgency", "alert"),
)

# `burst` counts the mail sent since `burst_since`, to tell when a summary is called for.
destinations = Table(
    "destinations",
    metadata,
    Column("name", Key, primary_key=True),
    Column("leased_until", Utc),
    Column("failures", Integer, nullable=False, default=0),
    Column("failing_since", Utc),
    Column("detail", Text),
    Column("burst", Integer, nullable=False, default=0),
    Column("burst_since", Utc),
)

# The findings that the standing watch has alerted, so that it alerts each one once.
findings = Table(
    "findings",
    metadata,
    Column("station", Key, primary_key=True),
    Column("key", Key, primary_key=True),
    Column("body", Text, nullable=False),
)

# How each of our stations stands against the boundary limit.
boundary_results = Table(
    "boundary_results",
    metadata,
    Column("station", Key, primary_key=True),
    # The result, the parts of it that lists use, and a hash of what it was worked out from.
    Column("body", Text),
    Column("status", Key),
    Column("binds", Boolean),
    Column("rank", Float),
    Column("fingerprint", Text),
    Column("checked_at", Utc),
    # Waiting for a worker: `marked_at` is null while the result is current.
    Column("marked_at", Utc),
    Column("review_at", Utc),
    Column("attempts", Integer, nullable=False),
    Column("lease", Key),
    Column("leased_until", Utc),
    # After a change too large for the watch: the event to compare with, and then what got worse.
    Column("compare_since", Seq),
    Column("unreported", Text),
    Index("boundary_results_by_rank", "rank", "station"),
    Index("boundary_results_by_marked_at", "marked_at"),
    Index("boundary_results_by_review_at", "review_at"),
    _sparse_index("boundary_results", "compare_since"),
    _index_where("unreported", "boundary_results_unreported", "station"),
)

# Where a station is over that limit. The four edges are those of a box around `line`.
boundary_stretches = Table(
    "boundary_stretches",
    metadata,
    Column("station", Key, primary_key=True),
    Column("number", Integer, primary_key=True, autoincrement=False),
    Column("channel", Key, nullable=False),
    Column("excess_db", Float, nullable=False),
    Column("area", Key),
    Column("licensee", Key),
    Column("binds", Boolean, nullable=False),
    Column("west", Float, nullable=False),
    Column("south", Float, nullable=False),
    Column("east", Float, nullable=False),
    Column("north", Float, nullable=False),
    Column("line", JSON, nullable=False),
    Index("boundary_stretches_by_box", "south", "north", "west", "east"),
)

# Mail that arrived, exactly as it arrived.
messages = Table(
    "messages",
    metadata,
    Column("sha256", Key, primary_key=True),
    Column("message_id", Key, index=True),
    Column("notice", Key, index=True),
    Column("received_at", Utc, nullable=False),
    Column("raw", LargeBinary, nullable=False),
)

# The content of each attachment, once. The audit trail says what it is attached to.
attached_files = Table(
    "attached_files",
    metadata,
    Column("sha256", Key, primary_key=True),
    Column("data", LargeBinary, nullable=False),
)

users = Table(
    "users",
    metadata,
    Column("name", Key, primary_key=True),
    Column("role", Key, nullable=False),
    Column("password_hash", Text, nullable=False),
    Column("disabled", Boolean, nullable=False, default=False),
)

# API tokens, console sessions and calendar feeds. Only a hash of each secret is kept.
credentials = Table(
    "credentials",
    metadata,
    Column("sha256", Key, primary_key=True),
    Column("kind", Key, nullable=False),
    Column("name", Key, nullable=False),
    Column("role", Key),
    Column("created_at", Utc, nullable=False),
    Column("expires_at", Utc),
)

signin_attempts = Table(
    "signin_attempts",
    metadata,
    Column("id", Seq, primary_key=True),
    Column("name", Key, nullable=False),
    Column("address", Key, nullable=False),
    Column("at", Utc, nullable=False),
)

# Small values that processes share: pulses, cursors, and what decisions were based on.
state = Table(
    "state",
    metadata,
    Column("key", Key, primary_key=True),
    Column("value", JSON),
    Column("at", Utc, nullable=False),
)


# A row for each event, and each subject that it names in vain. `subject` is the event's own.
unmatched = Table(
    "unmatched",
    metadata,
    Column("target", Key, primary_key=True),
    Column("event", Key, primary_key=True),
    Column("seq", Seq, nullable=False),
    Column("subject", Key, nullable=False),
    Column("status", Key, nullable=False),
    Column("review_at", Utc),
    # For a position, how far outside which area it is.
    Column("detail", Text),
    Index("unmatched_by_event", "event"),
    Index("unmatched_by_status", "status", "review_at"),
)

# One uploaded file, through each preview until it is stored. Then `data` is cleared.
# `run` changes with each run, so that a process which was given up for dead can change nothing.
imports = Table(
    "imports",
    metadata,
    Column("id", Key, primary_key=True),
    Column("run", Key, nullable=False),
    Column("actor", Key, nullable=False),
    Column("kind", Key, nullable=False),
    Column("file_name", Text, nullable=False),
    Column("options", JSON, nullable=False),
    Column("stage", Key, nullable=False),
    Column("done", Integer, nullable=False),
    Column("total", Integer, nullable=False),
    Column("reported_at", Utc, nullable=False),
    Column("result", JSON, nullable=False),
    Column("data", LargeBinary),
)

# Settings and contacts that an admin stored. Their secrets are encrypted.
stored_settings = Table(
    "stored_settings",
    metadata,
    Column("name", Key, primary_key=True),
    Column("body", Text, nullable=False),
)

# Stored screening has a row for every station, ours or not. The rows are derived, and not audited.
screened_stations = Table(
    "screened_stations",
    metadata,
    Column("station", Key, primary_key=True),
    # A station that is retired, or has no coordinates, has none here. Only the latter is unplaced.
    Column("lat", Float),
    Column("lon", Float),
    Column("unplaced", Boolean),
    Column("licensee", Key),
    Column("ours", Boolean, nullable=False, default=False),
    # For one of our stations, how many of its stored pairs are of each kind.
    Column("over_limit", Integer, nullable=False, default=0),
    Column("at_risk", Integer, nullable=False, default=0),
    Column("at_risk_24h", Integer, nullable=False, default=0),
    Column("protected", Integer, nullable=False, default=0),
    Column("undecided", Integer, nullable=False, default=0),
    Column("screened_at", Utc),
    # When time alone will change its pairs, as when an agreement runs out.
    Column("review_at", Utc),
    # Waiting for a worker: see `models.screening.leases`. `stale_since` is null while current.
    Column("stale_since", Utc),
    Column("turn", Seq, nullable=False),
    Column("attempts", Integer, nullable=False, default=0),
    Column("leased_until", Utc),
    Column("retry_at", Utc),
    Index("screened_stations_by_place", "lat", "lon"),
    _index_where("stale_since", "screened_stations_in_turn", "turn", "stale_since"),
    _index_where("unplaced", "screened_stations_unplaced", "station"),
    *(
        _sparse_index("screened_stations", each)
        for each in ("licensee", "review_at", "leased_until", "retry_at")
    ),
)

# A row for each ordered pair. `outcome` is `exposed`, `undecided` or `clear`.
screened_pairs = Table(
    "screened_pairs",
    metadata,
    Column("interferer", Key, primary_key=True),
    Column("victim", Key, primary_key=True),
    Column("outcome", Key, nullable=False),
    Column("interferer_ours", Boolean, nullable=False),
    Column("victim_ours", Boolean, nullable=False),
    # The figures of an exposed pair. The lowest `rank_db` is the riskiest.
    Column("rank_db", Float),
    Column("separation_km", Float),
    Column("interferer_margin_m", Float),
    Column("victim_margin_m", Float),
    Column("max_height_m", Float),
    Column("window", Key),
    Column("waived", Boolean),
    Column("channel", Key),
    Column("level_dbm", Float),
    Column("level_10_dbm", Float),
    Column("free_space_dbm", Float),
    Column("limit_dbm", Float),
    Column("gain_assumed", Boolean),
    # The path loss is kept for as long as `path`, a hash of all that it depends on, is the same.
    Column("path", BigInteger),
    Column("loss_db", Float),
    Column("loss_10_db", Float),
    Column("free_space_db", Float),
    Index("screened_pairs_by_victim", "victim", "rank_db"),
    # The last three columns let a filter pass over a pair without reading its row.
    _index_where(
        "rank_db",
        "screened_pairs_by_rank",
        *("rank_db", "interferer", "victim", "interferer_ours", "victim_ours", "window"),
    ),
    sqlite_with_rowid=False,
)
