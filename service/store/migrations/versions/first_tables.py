"""The first tables."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def _job_reference() -> sa.Column[str]:
    return sa.Column("job_id", sa.Text(), sa.ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True)


def upgrade() -> None:
    op.create_table(
        "jobs",
        sa.Column("number", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), primary_key=True),
        *(sa.Column(name, sa.Text(), nullable=False) for name in ("id", "owner", "fingerprint", "status")),
        *(sa.Column(name, sa.Text()) for name in ("name", "parent_id", "idempotency_key", "worker")),
        *(sa.Column(name, sa.Text()) for name in ("termination", "error")),
        *(sa.Column(name, sa.Integer(), nullable=False) for name in ("version", "attempts", "crashes")),
        *(sa.Column(name, sa.Boolean(), nullable=False) for name in ("cancel_requested", "trace_truncated")),
        *(sa.Column(name, sa.Double()) for name in ("started_at", "finished_at", "objective")),
        sa.Column("created_at", sa.Double(), nullable=False),
        sa.Column("progress", sa.JSON()),
        sa.Column("warnings", sa.JSON(), nullable=False),
        sa.Column("trace_end", sa.BigInteger(), nullable=False),
        sa.UniqueConstraint("id", name="jobs_id"),
        sa.UniqueConstraint("owner", "idempotency_key", name="jobs_idempotency_key"),
        sqlite_autoincrement=True,
    )
    op.create_index("jobs_by_owner", "jobs", ["owner", "number"])
    op.create_index("jobs_by_status", "jobs", ["status", "number"])
    op.create_index("jobs_by_end", "jobs", ["finished_at"])
    op.create_table(
        "blobs",
        _job_reference(),
        sa.Column("kind", sa.Text(), primary_key=True),
        sa.Column("piece", sa.Integer(), primary_key=True),
        sa.Column("data", sa.LargeBinary(), nullable=False),
    )
    op.create_table(
        "traces",
        _job_reference(),
        sa.Column("attempt", sa.Integer(), primary_key=True),
        sa.Column("stop", sa.BigInteger(), primary_key=True),
        sa.Column("start", sa.BigInteger(), nullable=False),
        sa.Column("data", sa.LargeBinary(), nullable=False),
    )
    op.create_table(
        "workers",
        sa.Column("id", sa.Text(), primary_key=True),
        sa.Column("heartbeat_at", sa.Double(), nullable=False),
    )
