"""Alembic's entry point. `treatybook.store.migrate` hands it a connection that is already in a transaction."""

from alembic import context

from treatybook.store.schema import metadata

context.configure(
    connection=context.config.attributes["connection"], target_metadata=metadata, version_table="treatybook_version"
)
context.run_migrations()
