"""Turns between accounts, tags, the time that a job has run, and the tallies."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    for column in (
        sa.Column("priority", sa.Integer(), nullable=False, server_default="0"),
        sa.Column("place", sa.Text(), nullable=False, server_default="queue"),
        sa.Column("workflow_id", sa.Text()),
        sa.Column("changes_digest", sa.Text()),
        sa.Column("tags", sa.JSON(), nullable=False, server_default="[]"),
        sa.Column("run_seconds", sa.Double(), nullable=False, server_default="0"),
    ):
        op.add_column("jobs", column)
    op.create_index("jobs_by_line", "jobs", ["status", "place", "owner", "priority", "number"])
    op.create_table(
        "job_tags",
        sa.Column("job_id", sa.Text(), sa.ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("tag", sa.Text(), primary_key=True),
    )
    op.create_index("job_tags_by_tag", "job_tags", ["tag"])
    op.create_table(
        "tallies",
        sa.Column("name", sa.Text(), primary_key=True),
        sa.Column("label", sa.Text(), primary_key=True),
        sa.Column("events", sa.BigInteger(), nullable=False),
        sa.Column("seconds", sa.Double(), nullable=False),
    )
    op.execute("INSERT INTO tallies SELECT 'submitted', '', count(*), 0 FROM jobs")
    op.execute(
        "INSERT INTO tallies SELECT 'ended', status, count(*), 0 FROM jobs "
        "WHERE finished_at IS NOT NULL GROUP BY status"
    )
    if op.get_bind().scalar(sa.text("SELECT count(*) FROM jobs WHERE finished_at IS NULL")):
        _form_lines()


def _form_lines() -> None:
    """Format 1 had every queued job in the DBOS queue, which alone knew its priority.

    The client of DBOS cannot delete inside our transaction, so this uses its tables.
    """
    schema = "" if op.get_bind().dialect.name == "sqlite" else "dbos."
    workflows = f"{schema}workflow_status"
    op.execute(
        f"UPDATE jobs SET priority = coalesce((SELECT 101 - w.priority FROM {workflows} w "
        "WHERE w.workflow_uuid = jobs.id), 0) WHERE finished_at IS NULL"
    )
    op.execute(
        f"DELETE FROM {workflows} "
        "WHERE status = 'ENQUEUED' AND workflow_uuid IN (SELECT id FROM jobs WHERE status = 'queued')"
    )
    op.execute(
        "UPDATE jobs SET place = 'line' "
        f"WHERE status = 'queued' AND NOT EXISTS (SELECT 1 FROM {workflows} w WHERE w.workflow_uuid = jobs.id)"
    )
    op.execute(f"DELETE FROM {schema}workflow_input WHERE workflow_uuid IN (SELECT id FROM jobs WHERE place = 'line')")
