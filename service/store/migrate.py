"""Opening a database: creating it, or bringing it up to date."""

import logging
import time
from pathlib import Path

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.util import CommandError
from dbos import DBOS

from service.errors import StartupError
from service.store.database import Database, describe, take_lock

log = logging.getLogger(__name__)

_TRIES = 15  # a second apart: a database server that was started with us may not listen yet


def _upgrade(connection: sa.Connection) -> None:
    take_lock(connection, "migration")
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).with_name("migrations")).replace("%", "%%"))
    command.upgrade(config, "head")


def _prepare(database: Database) -> None:
    if database.file:
        database.file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    database.write(_upgrade)
    DBOS.migrate(database.url.render_as_string(hide_password=False))


def open_database(url: str) -> Database:
    """Any number of processes may do this at once."""
    database = Database(url)
    place = database.file or database.url.set(drivername="postgresql", query={})
    tries = 1
    while True:
        try:
            _prepare(database)
            return database
        except CommandError as error:
            raise StartupError(f"{place} was written by a newer chainlp, so upgrade this one ({error})") from None
        except (OSError, sa.exc.DBAPIError) as error:
            # SQLite does not wait for its lock while a new file changes to WAL.
            may_pass = "locked" in describe(error) if database.is_sqlite else isinstance(error, sa.exc.OperationalError)
            if not may_pass or tries == _TRIES:
                raise StartupError(f"cannot open the database {place}: {describe(error)}") from None
            log.warning("Waiting for the database %s: %s", place, describe(error))
        tries += 1
        time.sleep(1.0)
