"""The same history in monthly books. News still arrives within the same quarter, but between any two of its months."""

from copy import deepcopy

from tests.histories.files import Close, Load
from tests.histories.history import LAST
from tests.model.arithmetic import months_of, quarter_name, quarter_named


def monthly_from_the_start(rng, history):
    ((company, first),) = history.first.items()
    steps = _with_header(history.steps, company, accounts_from=months_of(first)[0])
    return _with_news_between_months(rng, steps)


def switched(rng, history):
    """The books turn monthly once the records of that quarter are loaded, and at times while earlier ones are open."""
    ((company, first),) = history.first.items()
    quarter, steps, path = rng.randint(min(first + 1, LAST), LAST), history.steps, f"companies/{company}.toml"
    at = next(n for n, step in enumerate(steps) if isinstance(step, Close) and quarter_named(step.quarter) >= quarter)
    before = steps[:at] + ([Close(quarter_name(quarter - 1))] if rng.random() < 0.7 and quarter > first else [])
    switch = Load(("--amend",))
    switch.put(path, [step for step in before if isinstance(step, Load) and path in step.files][-1].files[path])
    after = _with_header([switch, *steps[at:]], company, monthly_from=months_of(quarter)[0])
    return before + _with_news_between_months(rng, after)


def _with_header(steps, company, **keys):
    steps, path = deepcopy(steps), f"companies/{company}.toml"
    for step in steps:
        if isinstance(step, Load) and path in step.files:
            step.files[path]["company"] |= keys
    return steps


def _with_news_between_months(rng, steps):
    """Loads before the first close stay there, since what is loaded before any close is booked by its own dates."""
    spread, may_close = [], []
    for step in steps:
        if isinstance(step, Close):
            may_close = months_of(quarter_named(step.quarter) + 1)[:2]
        elif may_close and rng.random() < 0.5:
            spread.append(Close(may_close.pop(0)))
        spread.append(step)
    return spread
