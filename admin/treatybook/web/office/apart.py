"""An operation on a large book, run in a process of its own, so that the pages need not share an interpreter with it.

The two talk by pickles over the child's standard input and output. It ends as soon as the server does.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Concatenate, ParamSpec, TypeVar, cast

from treatybook.core.problems import Refused
from treatybook.core.progress import watcher
from treatybook.store.database import Database
from treatybook.store.stamps import acting_as, user_name
from treatybook.web.visit import is_large

P = ParamSpec("P")
T = TypeVar("T")


def apart(
    operation: Callable[Concatenate[Database, P], T], database: Database, *args: P.args, **options: P.kwargs
) -> T:
    """The operation is a module's own function, and what it takes and gives can be pickled."""
    with database.reading() as connection:
        is_small = not is_large(connection)
    if is_small:
        return operation(database, *args, **options)
    command, pipe, report = [sys.executable, "-P", "-m", __name__], subprocess.PIPE, watcher.get()
    with subprocess.Popen(command, stdin=pipe, stdout=pipe) as child, suppress(EOFError, BrokenPipeError):
        assert child.stdin and child.stdout
        pickle.dump((user_name(), database.location, operation, args, options), child.stdin)
        child.stdin.flush()
        while (said := pickle.load(child.stdout))[0] == "progress":
            if report:
                report(*said[1])
        if said[0] == "failed":
            raise said[1]
        return cast(T, said[1])
    remedy = "Its unfinished step was undone. The server may be short of memory, or has printed the cause."
    raise Refused("The work stopped before its end", remedy)


def _serve() -> None:
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    name, location, operation, args, options = pickle.load(sys.stdin.buffer)

    def say(kind: str, what: Any) -> None:
        answers.write(pickle.dumps((kind, what)))
        answers.flush()

    def end_with_the_server() -> None:
        os.read(sys.stdin.fileno(), 1)
        os._exit(1)

    threading.Thread(target=end_with_the_server, daemon=True).start()
    watcher.set(lambda *progress: say("progress", progress))
    try:
        with acting_as(name):
            say("done", operation(Database(location), *args, **options))
    except Refused as refusal:
        say("failed", Refused(refusal.problems))
    except OSError as error:
        say("failed", error)


if __name__ == "__main__":
    from treatybook.core.tuning import tune_process

    tune_process()
    if hasattr(os, "nice"):
        os.nice(10)
    _serve()
