"""Stored screening. The tables start empty, and the workers fill them."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"

KEY = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
SEQ = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    _create_stations()
    _create_pairs()


def _create_stations() -> None:
    table = "screened_stations"
    op.create_table(
        table,
        sa.Column("station", KEY, primary_key=True),
        sa.Column("lat", sa.Float()),
        sa.Column("lon", sa.Float()),
        sa.Column("unplaced", sa.Boolean()),
        sa.Column("licensee", KEY),
        sa.Column("ours", sa.Boolean(), nullable=False),
        sa.Column("over_limit", sa.Integer(), nullable=False),
        sa.Column("at_risk", sa.Integer(), nullable=False),
        sa.Column("at_risk_24h", sa.Integer(), nullable=False),
        sa.Column("protected", sa.Integer(), nullable=False),
        sa.Column("undecided", sa.Integer(), nullable=False),
        sa.Column("screened_at", sa.DateTime()),
        sa.Column("review_at", sa.DateTime()),
        sa.Column("stale_since", sa.DateTime()),
        sa.Column("turn", SEQ, nullable=False),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("leased_until", sa.DateTime()),
        sa.Column("retry_at", sa.DateTime()),
    )
    op.create_index("screened_stations_by_place", table, ["lat", "lon"])
    _index_where("stale_since", "screened_stations_in_turn", table, ["turn", "stale_since"])
    _index_where("unplaced", "screened_stations_unplaced", table, ["station"])
    for column in ("licensee", "review_at", "leased_until", "retry_at"):
        _index_where(column, f"{table}_by_{column}", table, [column])


def _create_pairs() -> None:
    table = "screened_pairs"
    op.create_table(
        table,
        sa.Column("interferer", KEY, primary_key=True),
        sa.Column("victim", KEY, primary_key=True),
        sa.Column("outcome", KEY, nullable=False),
        sa.Column("interferer_ours", sa.Boolean(), nullable=False),
        sa.Column("victim_ours", sa.Boolean(), nullable=False),
        sa.Column("rank_db", sa.Float()),
        sa.Column("separation_km", sa.Float()),
        sa.Column("interferer_margin_m", sa.Float()),
        sa.Column("victim_margin_m", sa.Float()),
        sa.Column("max_height_m", sa.Float()),
        sa.Column("window", KEY),
        sa.Column("waived", sa.Boolean()),
        sa.Column("channel", KEY),
        sa.Column("level_dbm", sa.Float()),
        sa.Column("level_10_dbm", sa.Float()),
        sa.Column("free_space_dbm", sa.Float()),
        sa.Column("limit_dbm", sa.Float()),
        sa.Column("gain_assumed", sa.Boolean()),
        sa.Column("path", sa.BigInteger()),
        sa.Column("loss_db", sa.Float()),
        sa.Column("loss_10_db", sa.Float()),
        sa.Column("free_space_db", sa.Float()),
        sqlite_with_rowid=False,
    )
    op.create_index("screened_pairs_by_victim", table, ["victim", "rank_db"])
    ranking = ["rank_db", "interferer", "victim", "interferer_ours", "victim_ours", "window"]
    _index_where("rank_db", "screened_pairs_by_rank", table, ranking)


def _index_where(not_null: str, name: str, table: str, columns: list[str]) -> None:
    present = sa.text(f"{not_null} IS NOT NULL")
    op.create_index(name, table, columns, sqlite_where=present, postgresql_where=present)
