"""Bringing a database to this release's schema. Alembic is imported only when there is work for it."""

from sqlalchemy import inspect, text
from sqlmodel import Session

from gateway.errors import Refusal
from gateway.store import jobs
from gateway.store.database import Database
from gateway.store.layout import MIGRATIONS, REVISIONS

FOREIGN_TABLES = ("alembic_", "procrastinate_")  # by prefix


def stored_revision(database: Database) -> str | None:
    with database.reading() as session:
        connection = session.connection()
        if not inspect(connection).has_table("alembic_version"):
            return None
        return connection.execute(text("SELECT version_num FROM alembic_version")).scalar()


def migrate(database: Database, revision: str = REVISIONS[-1]) -> None:
    stored = stored_revision(database)
    if stored == revision:
        return
    if stored is not None and stored not in REVISIONS:
        raise Refusal("newer_home.database", stored=stored, known=REVISIONS[-1])
    if not database.is_shared:
        with database.engine.connect() as connection:
            connection.exec_driver_sql("PRAGMA journal_mode = WAL")
    with database.writing(slow=True) as session:
        upgrade(session, revision)
        if database.is_shared:
            jobs.create_tables(session)
        session.commit()


def upgrade(session: Session, revision: str = REVISIONS[-1]) -> None:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": session.connection()})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    command.upgrade(config, revision)
