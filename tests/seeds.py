"""How much the tests try.

`make test` plays one seed of each random history, and sixteen under TREATYBOOK_TEST_ALL=1, as in CI.
TREATYBOOK_SEEDS=200 plays two hundred, and TREATYBOOK_SEEDS=57:58 just the one.
"""

import os

TEST_ALL = os.environ.get("TREATYBOOK_TEST_ALL") == "1"
SEEDS = range(*map(int, os.environ.get("TREATYBOOK_SEEDS", "16" if TEST_ALL else "1").split(":")))


def taking_turns(*kinds):
    """(seed, kind) for every kind on the first seed, and for one kind on each later seed."""
    return [(seed, kind) for seed in SEEDS for kind in kinds if not seed or kind == kinds[seed % len(kinds)]]
