"""The `[[checks]]` in a company's file, tested on the policies that a load adds or amends."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from treatybook.books.load.erased import cannot_be_checked
from treatybook.books.load.listings.our_policies import can_be_worked_out
from treatybook.books.load.work import Cedant
from treatybook.core.columns import Array, Columns, locate, texts
from treatybook.core.periods import LATEST
from treatybook.core.problems import Problem
from treatybook.core.progress import tracked
from treatybook.core.text import counted
from treatybook.formulas.figures import Unit
from treatybook.formulas.own import with_values
from treatybook.rules.history.policies import Insured, insured
from treatybook.rules.history.policy_names import PolicyNames
from treatybook.rules.history.records import KnownAt
from treatybook.store.record_lookups import in_order, standing
from treatybook.store.records import POLICIES_A_BATCH, batches, batches_around, read_records
from treatybook.store.terms import last_source_key, read_company
from treatybook.terms.company import Check

_EXAMPLES = 3


def run_own_checks(cedant: Cedant) -> None:
    """A policy that was stored before a check is never refused by it. The load that brings the check counts them."""
    checks, load = list(enumerate(cedant.company.checks, 1)), cedant.load
    if not checks or not can_be_worked_out(load):
        return
    fresh = _fresh(cedant)
    written = in_order(np.concatenate([np.zeros(0, np.int64), *(part.policy_key for part in cedant.written.lives)]))
    counts, examples = Counter[int](), dict[int, list[str]]()
    for covered in _insured(cedant, None if fresh else written):
        is_written = np.isin(covered.policies.policy_key, written)
        for number, check in checks:
            rows = np.flatnonzero(is_written | (check.when in fresh))
            rows = rows[~cannot_be_checked(cedant, check.when, covered.policies.policy_key[rows])]
            if not len(rows):
                continue
            working = PolicyNames(covered, rows).work(f"checks[{number}].when", "Met", Unit.test, check.when)
            met, missing = working.result
            failed = np.zeros(len(rows), bool) if missing is None else missing.astype(bool)
            caught = rows[np.broadcast_to(met, len(rows)) & ~failed]
            _tell(cedant, check, _placed(cedant, covered, caught[is_written[caught]]))
            if (failed := failed & is_written[rows]).any():
                unchecked = _placed(cedant, covered, rows[failed]).plus(why=np.asarray(missing)[failed])
                load.warn(
                    unchecked,
                    "check",
                    lambda row: f"policy {row['name']} could not be checked: {with_values(row['why'])}",
                    "",
                )
            stored = caught[~is_written[caught]].tolist()
            counts[number] += len(stored)
            examples.setdefault(number, []).extend(map(covered.policies.named, stored[:_EXAMPLES]))
    for number, check in checks:
        if count := counts[number]:
            some = ", ".join(examples[number][:_EXAMPLES])
            message = f"catches {counted(count, 'stored policy', 'stored policies')}, such as {some}: {check.message}"
            remedy = "They stay as they are, and are checked if they are amended."
            load.report.warnings.append(Problem(message, remedy, cedant.file, None, f"checks[{number}]", kind="check"))


def _fresh(cedant: Cedant) -> set[str]:
    """The formulas that the stored policies have not met before."""
    if not (cedant.file and cedant.had_policies):
        return set()
    before = read_company(cedant.connection, cedant.key, cedant.load.first_source - 1)
    return {one.when for one in cedant.company.checks} - {one.when for one in before.checks}


def _insured(cedant: Cedant, keys: Array | None) -> Iterator[Insured]:
    """These policies among others, or all of them."""
    if keys is not None and not len(keys):
        return
    connection, last_source = cedant.connection, last_source_key(cedant.connection)
    are_few = keys is not None and len(keys) <= POLICIES_A_BATCH
    parts = (
        batches_around(connection, cedant.key, keys)
        if keys is not None and are_few
        else batches(connection, cedant.key)
    )
    for batch in tracked(f"Applying the checks of {cedant.company.code}", parts, len(parts)):
        records = read_records(connection, batch.keys, last_source)
        yield insured(cedant.company, records.seen_from(KnownAt(LATEST, last_source)))


def _placed(cedant: Cedant, covered: Insured, rows: Array) -> Columns:
    keys = covered.policies.policy_key[rows]
    places = standing(cedant.connection, "policy_version", keys, ["source_row"])
    return places.take(locate(keys, places["policy_key"])).plus(name=texts(map(covered.policies.named, rows.tolist())))


def _tell(cedant: Cedant, check: Check, rows: Columns) -> None:
    code = cedant.company.code
    if check.action == "warn":
        cedant.load.warn(
            rows, "check", lambda row: f"policy {row['name']} meets a check of {code}: {check.message}", ""
        )
        return
    cedant.load.flag(
        rows,
        np.ones(len(rows), bool),
        "check",
        "",
        None,
        lambda row: f"policy {row['name']} is refused by a check of {code}: {check.message}",
        "Correct the row, or change [[checks]] in the company's file.",
    )
