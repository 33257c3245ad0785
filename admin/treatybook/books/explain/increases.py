"""What a change of face was tested against on its day, and the figures that the test left."""

from collections.abc import Iterator

import numpy as np

from treatybook.books.explain.figures import Step, total
from treatybook.books.explain.subject import Subject
from treatybook.core.columns import BLANK
from treatybook.core.text import money
from treatybook.rules.ceding.figures import UNLIMITED


def tested_again(subject: Subject, day: int) -> Iterator[Step]:
    allocation, rows = subject.book.allocation, np.array([subject.row])
    tests, (entry,) = allocation.tests, allocation.tests.holding(rows, day)
    if entry == BLANK or tests.when.days[entry] != day:
        return
    face, inherited = subject.book.insured.face_on(rows, day)[0], ""
    if tests.is_inherited[entry]:
        inherited = "as a change of face left it on the policy that this one converts"
    rule = (
        f"tested again, as the face was {money(tests.when.values[entry])}: the life's other policies keep "
        f"{money(tests.life.kept[entry])} of a retention of {money(tests.retention[entry])}"
    )
    yield Step("Available retention", money(tests.available_retention[entry]), inherited or rule)
    for column in np.flatnonzero(allocation.is_limited(rows)[0] & (tests.capacity[entry] < UNLIMITED // 2)).tolist():
        code, rule = allocation.treaties[column].code, inherited or _why(subject, entry, column, face)
        yield Step(f"{code} capacity", money(tests.capacity[entry, column]), rule, source=subject.treaty_file(code))


def _why(subject: Subject, entry: int, column: int, face: int) -> str:
    tests = subject.book.allocation.tests
    elsewhere = tests.life.insured[entry] + subject.policy["other_insurance_cents"]
    limit, jumbo_limit, used = (one[entry, column] for one in (tests.limit, tests.jumbo_limit, tests.life.ceded))
    if face + elsewhere > jumbo_limit:
        insured = f"all insurance on the life, {total(face, elsewhere)}"
        return f"no more than it had, as {insured}, is over the jumbo limit of {money(jumbo_limit)}"
    if tests.capacity[entry, column] == max(limit - used, 0):
        return f"the life's other policies use {money(used)} of a limit of {money(limit)}"
    within = f"; the life's other policies use {money(used)} of a limit of {money(limit)}" * bool(limit < UNLIMITED)
    return f"what it had, and what it may take of the change{within}"
