"""Alembic's entry point. gateway.store.schema opens the transaction and commits it."""

from alembic import context

context.configure(connection=context.config.attributes["connection"], render_as_batch=True)
context.run_migrations()
