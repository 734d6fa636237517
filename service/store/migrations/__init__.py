"""Alembic's scripts. `service.store.migrate` runs them at every start."""
