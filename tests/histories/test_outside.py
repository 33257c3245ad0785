"""Each history is played twice, with some shares administered outside and with none. The rest must not differ."""

from copy import deepcopy
from dataclasses import replace
from random import Random

import pytest

from tests.histories.account_terms import with_account_terms
from tests.histories.dated_terms import add_dated_terms, as_first_named, first_holder
from tests.histories.files import Close, Load
from tests.histories.further_history import FurtherHistory
from tests.histories.history import History
from tests.histories.months import monthly_from_the_start, switched
from tests.histories.replay import Replay, differences, totals
from tests.seeds import taking_turns

LISTINGS = ("ledger", "accounts", "movements", "exhibit", "claims", "profit_commission", "deficits")


class Holding(Replay):
    def _close(self, period):
        self.books.close(period, hold_errors=True)


def treaties_in(steps):
    loads = (step for step in steps if isinstance(step, Load))
    return [(load, one) for load in loads for path, one in load.files.items() if path.startswith("treaties/")]


def history_of(kind, seed):
    name, rng = f"outside {kind} {seed}", Random(f"outside {seed}")
    make = FurtherHistory if kind == "further" else History
    sizes = {"lives": 12, "closes": 4, "quarters": 5 if kind == "monthly" else 7}
    history = make(name, companies=["ELM"], **({"lives": 6, "closes": 3, "quarters": 4} if seed else sizes))
    if kind != "further":
        history.steps = with_account_terms(name, history.steps)
    add_dated_terms(name, history)
    for _, treaty in treaties_in(history.steps):
        # These depend on which close posted each line, so no later close could work them out afresh.
        for sheet in treaty.get("worksheets", ()):
            sheet["restatement_interest_pct"] = sheet.get("restatement_interest_pct", 6)
        if "profit_commission" in treaty:
            timing = {"premiums": rng.choice(["due", "accounted"]), "restatement_interest_pct": 8}
            treaty["profit_commission"] |= timing
    if kind == "monthly":
        history.steps = rng.choice([monthly_from_the_start, switched])(rng, history)
    if kind == "held":
        supply_late(rng, history.steps)
    return history


def supply_late(rng, steps):
    """Until the last close, the first load's tables lack some cells and its figures some rows."""
    first, late = next(step for step in steps if isinstance(step, Load)), Load(("--amend",))
    for path, rows in first.files.items():
        if path.startswith("tables/"):
            late.put(path, [step.files[path] for step in steps if path in getattr(step, "files", ())][-1])
            rows[:] = [row for row in rows if rng.random() > 0.25]
    figures = first.files.get("figures.csv", [])
    for row in rng.sample(figures, min(len(figures), 2)):
        if not any(one["name"] == row["name"] and one["date"] == row["date"] for one in _later_figures(steps, first)):
            figures.remove(row)
            late.add("figures", row)
    steps.insert(len(steps) - 1, late)


def _later_figures(steps, first):
    return [row for step in steps if step is not first for row in getattr(step, "files", {}).get("figures.csv", ())]


def with_shares_outside(seed, steps, moving):
    """The steps, the shares that were ever outside, and those that end so. If `moving`, corrections change which."""
    steps, rng = deepcopy(steps), Random(f"moving {seed}")
    for at in [at for at, step in enumerate(steps) if isinstance(step, Close)][:0:-1] if moving else ():
        latest = {treaty["treaty"]["code"]: treaty for _, treaty in treaties_in(steps[:at])}
        steps.insert(at, correction := Load(("--amend",)))
        for code in rng.sample(sorted(latest), 3):
            correction.put(f"treaties/{code}.toml", latest[code])
    ever, now = set(), {}
    for load, treaty in treaties_in(steps):
        for terms in (treaty, *treaty["amendments"]):
            for one in terms.get("reinsurers", ()):
                share = treaty["treaty"]["code"], first_holder(one["code"])
                now[share] = one["outside"] = Random(f"{seed} {share} {moving and steps.index(load)}").random() < 0.45
                ever |= {share} if one["outside"] else set()
    return steps, ever, {share for share, outside in now.items() if outside}


def share(row):
    return row["treaty"], first_holder(row["reinsurer"])


def explained(replay, treaty, left_out):
    """Each worksheet's inputs, which are the whole pool's, with what they are made of."""
    accounts = (one for one in replay.books.explain_treaty(treaty) if share(vars(one)) not in left_out)
    periods = (period for one in accounts for sheet in one.worksheets for period in sheet.periods)
    return [replace(step, source="") for period in periods for step in period.inputs]


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "kind"), taking_turns("account", "further", "monthly", "held", "moving"))
@pytest.mark.one_seed_in(4, 1)
def test_the_other_reinsurers_have_the_same_cents_as_with_no_share_outside(seed, kind, tmp_path):
    history, moving = history_of(kind, seed), kind == "moving" or (kind == "held" and seed % 2)
    steps, ever, at_last = with_shares_outside(seed, history.steps, moving)
    play = Holding if kind == "held" else Replay
    whole, part = play(tmp_path / "whole", history), play(tmp_path / "part", history, steps)
    periods = whole.quarters

    for file in (*LISTINGS, "inforce"):
        some = periods[-1:] if file == "inforce" else periods
        expected, found = ([row for row in one.rows(file, some) if share(row) not in ever] for one in (whole, part))
        assert not differences(file, expected, found)
        assert moving or not [row for row in part.rows(file, some) if share(row) in ever]
    assert whole.rows("worksheets", periods) == part.rows("worksheets", periods)

    def posted(rows):
        return totals(map(as_first_named, rows))

    ledger = whole.rows("ledger", periods)
    assert posted(part.rows("ledger", periods)) == posted(row for row in ledger if share(row) not in at_last)
    assert part.books.verify(quarter=None if (seed, kind) == (0, "moving") else periods[-1]).empty
    for treaty in sorted({row["treaty"] for row in ledger})[:2] if kind != "moving" else ():
        assert explained(part, treaty, ever) == explained(whole, treaty, ever)
    if not seed:
        assert {share(row) in ever for row in ledger} == {True, False}
        assert kind != "held" or {"held", "account_held"} <= {row["code"] for row in part.rows("exceptions", periods)}
