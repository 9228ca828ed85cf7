"""The content of attachments."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"

KEY = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


def upgrade() -> None:
    op.create_table(
        "attached_files",
        sa.Column("sha256", KEY, primary_key=True),
        sa.Column("data", sa.LargeBinary(), nullable=False),
    )
    # Updates are allowed, so that a damaged file can be mended. Its hash shows any other change.
    if op.get_bind().dialect.name == "sqlite":
        op.execute(
            "CREATE TRIGGER attached_files_no_delete BEFORE DELETE ON attached_files "
            "BEGIN SELECT RAISE(ABORT, 'attached_files is append-only'); END"
        )
    else:
        op.execute(
            "CREATE TRIGGER attached_files_no_delete BEFORE DELETE OR TRUNCATE ON attached_files "
            "FOR EACH STATEMENT EXECUTE FUNCTION refuse_change()"
        )
