"""`--postgresql`: the benchmark on a server of its own, with PostgreSQL's default settings."""

from contextlib import contextmanager

from tests import postgres


@contextmanager
def own_postgresql():
    """Gives the URL of an empty database. The table's CPU and memory are then Treatybook's, without the server's."""
    if reason := postgres.why_not():
        raise SystemExit(f"--postgresql cannot run: {reason}")
    with postgres.Server(durable=True) as server:
        yield server.new_database()
