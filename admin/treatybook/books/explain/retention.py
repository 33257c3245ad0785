"""How the life's retention was used, and how the face was shared out at each stage, from the allocation's own steps."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from treatybook.books.explain.figures import Holding, Split, Step, share_of, total
from treatybook.books.explain.increases import tested_again
from treatybook.books.explain.origins import shown
from treatybook.books.explain.subject import Row, Subject
from treatybook.core.codes import Cause, certificate_number
from treatybook.core.columns import BLANK, Array
from treatybook.core.periods import NEVER, as_date
from treatybook.core.text import decimal, money, words
from treatybook.formulas import figures
from treatybook.formulas.own import OwnWorking, with_values
from treatybook.rules.ceding.allocation import EarlierPolicies
from treatybook.rules.ceding.excess import excess
from treatybook.rules.ceding.figures import TAKES
from treatybook.rules.ceding.parts import Taken
from treatybook.rules.ceding.portfolio import Portfolio
from treatybook.rules.ceding.taken_back import Withdrawals
from treatybook.rules.ceding.takes import Take
from treatybook.rules.history.conditions import fits_keys, retention_key, retention_of, retentions, when_of
from treatybook.rules.history.policy_names import PolicyNames
from treatybook.terms.clauses.cover import Cover
from treatybook.terms.pool import OUTSIDE
from treatybook.terms.wording import conditions_in_words


def retention_steps(subject: Subject) -> list[Step]:
    """What was settled as at issue: the retention available on the life, and each treaty's capacity."""
    policy, allocation = subject.policy, subject.book.allocation
    tested = subject.book.insured.underwritten.take(np.array([subject.row]))
    who = f"plan {tested.plan[0]}, age {tested.age[0]}, table {tested.table_rating[0]}"
    if policy["origin"] != subject.row:
        who += f", as underwritten on policy {subject.book.policies.named(policy['origin'])}, which it converts"
    retention, available = allocation.at_issue(np.array([subject.row])).row(0).steps("available_retention")
    earlier, note = list(_earlier_policies(subject)), ""
    if rest := allocation.successions.rest_cents[subject.row]:
        note = f"what the other {money(rest)} of policy {subject.book.policies.named(policy['parent'])} leaves"
    elif allocation.continues[subject.row]:
        note = f"that of policy {subject.book.policies.named(policy['parent'])}, whose place it takes"
    elif not earlier:
        note = "no earlier policy was in force"
    elif policy["life_2"] != BLANK:
        note = "on whichever of the two lives has less left"
    return [
        *_retention(subject, retention, who),
        *earlier,
        shown(available, note=note),
        *_tested_as_original(subject, tested.plan[0]),
        *(step for column in range(len(allocation.treaties)) for step in _capacity(subject, column)),
        *_endings(subject),
        *_parts_tested(subject),
    ]


def _tested_as_original(subject: Subject, plan: str) -> Iterator[Step]:
    policy = subject.policy
    if policy["origin"] != subject.row:
        original = subject.book.policies.named(policy["origin"])
        rule = f"a treaty's conditions are tested on the plan, age, rating and issue date of the original, {original}"
        yield Step("Plan tested", plan, rule + f", and not on plan {policy['plan']}" * (plan != policy["plan"]))


def _own(working: OwnWorking, name: str, source: str, place: int = 0) -> Step:
    """What a user's formula gives for the policy, or why it gives nothing."""
    one = working.row(place)
    if (why := one.missing(working.own.name)) is not None and why[0]:
        return Step(name, "not known", with_values(why[0]), source=source)
    return shown(one.step(working.own.name), name, source=source)


def _retention(subject: Subject, retention: figures.Step, who: str) -> list[Step]:
    insured, source = subject.book.insured, subject.company_file
    found, names = retentions(insured), PolicyNames(insured, np.array([subject.row]))
    if found.missing is not None and (why := found.missing[subject.row]):
        return [Step(retention.label, "not known", with_values(why), source=source)]
    if (place := int(found.schedule_row[subject.row])) == BLANK:
        return [Step(retention.label, "no limit", "no row of the schedule is for this benefit", source=source)]
    row = insured.company.retention[place]
    steps = [_own(when_of(row, retention_key(place), names), f"Fits row {place + 1}", source)] if row.when else []
    if isinstance(row.amount, str):
        steps.append(_own(retention_of(insured.company, place, names), "Retention by formula", source))
    whose = conditions_in_words(row) + ", life cover" * (
        row.benefits == ("life",) and len(insured.company.retained_benefits) > 1
    )
    return [*steps, shown(retention, note=f"for {whose}; this is {who}", source=source)]


def _endings(subject: Subject) -> Iterator[Step]:
    allocation, row = subject.book.allocation, subject.row
    for column, treaty in enumerate(allocation.treaties):
        if allocation.may_cede[row, column] and allocation.covers[column].of(row).until:
            step = _own(allocation.tenure.until_formula(np.array([row]), column), "", subject.treaty_file(treaty.code))
            never = step.value != "not known" and allocation.tenure.until[column][row] == NEVER
            yield replace(step, name=f"{treaty.code} ends", **({"value": "never", "formula": ""} if never else {}))


def _parts_tested(subject: Subject) -> Iterator[Step]:
    for part, rows, working in subject.book.allocation.parts.whens:
        code = subject.book.allocation.treaties[part.column].code
        for place in np.flatnonzero(rows == subject.row).tolist():
            yield _own(working, f"{code} part of {part.terms.effective} fits", subject.treaty_file(code), place)


def _kept(face_cents: int, ceded_cents: int) -> figures.Step:
    return TAKES.work({"face": figures.money(face_cents), "all_ceded": figures.money(ceded_cents)}).step("kept")


def _earlier_policies(subject: Subject) -> Iterator[Step]:
    """What was kept on each policy in force at the issue, on whichever of its lives had more kept."""
    allocation, day = subject.book.allocation, subject.policy["issue_day"]
    earlier = EarlierPolicies.stacked(allocation.earlier)
    earlier = earlier.take((earlier.row == subject.row) & (earlier.face_cents > 0))
    lives = [earlier.take(earlier.life == life) for life in np.unique(earlier.life)]
    for life in sorted(lives, key=lambda one: (one.ceded_cents - one.face_cents).sum())[:1]:
        for one in life.take(np.argsort(allocation.seniority[life.other])).rows():
            other = replace(subject, row=one["other"])
            name = f"Kept on {subject.book.policies.named(other.row)}"
            yield shown(
                _kept(one["face_cents"], one["ceded_cents"]), name, f"on {as_date(day)}", other.face_source(day)
            )


def _capacity(subject: Subject, column: int) -> list[Step]:
    allocation, at = subject.book.allocation, (subject.row, column)
    treaty = allocation.treaties[column]
    name, source = treaty.code, subject.treaty_file(treaty.code)
    if subject.origin["issue_day"] >= treaty.end_day:
        return [Step(name, "no cover", f"it was terminated on {as_date(treaty.end_day)}", source=source)]
    if placed := subject.placement(treaty.code):
        if allocation.successions.is_part[subject.row]:
            rule = "its part of what was placed facultatively on the original"
            return [Step(name, money(allocation.facultative[at]), rule, source=subject.sources.of(placed))]
        capped = allocation.facultative[at] < placed["amount_cents"]
        rule = f"{money(placed['amount_cents'])} placed, held to the limit" if capped else "placed facultatively"
        return [Step(name, money(allocation.facultative[at]), rule, source=subject.sources.of(placed))]
    cover, rows = allocation.covers[column].of(subject.row), np.array([subject.row])
    if not fits_keys(cover, subject.book.insured.underwritten.take(rows))[0]:
        return [Step(name, "no cover", f"it covers only {conditions_in_words(cover)}", source=source)]
    names = PolicyNames(subject.book.insured, rows)
    steps = [_own(when_of(cover, "[cover]", names), f"{name} fits", source)] if cover.when else []
    if not allocation.fits[at]:
        return [*steps, Step(name, "no cover", "the policy does not pass its test", source=source)]
    steps += [
        _own(one, f"{name} {one.own.label.lower()}", source) for _, one in allocation.limit_formulas(rows, column)
    ]
    return [*steps, *_within_limits(subject, column, cover)]


def _within_limits(subject: Subject, column: int, cover: Cover) -> list[Step]:
    allocation, at = subject.book.allocation, (subject.row, column)
    name, failed = allocation.treaties[column].code, allocation.covers[column].reasons.missing
    source = subject.treaty_file(name)
    if failed is not None and failed[subject.row]:
        return [Step(name, "not known", with_values(failed[subject.row]), source=source)]
    if not cover.is_automatic and not allocation.unadvised[at]:
        return [Step(name, "no cover", "nothing was placed under it", source=source)]
    if cover.is_automatic and not allocation.automatic[at]:
        insured = total(subject.policy["face_cents"], allocation.insured_elsewhere[subject.row])
        limit = money(allocation.limits["jumbo_limit"][at])
        return [
            Step(
                name,
                "no cover",
                f"all insurance on the life, {insured}, is over the jumbo limit of {limit}",
                source=source,
            )
        ]
    if not cover.has_limit:
        return [Step(f"{name} capacity", "no limit", source=source)]
    working = allocation.at_issue(np.array([subject.row]), column).row(0)
    *steps, last = (step for step in working.steps(_shown_for(working, "capacity")) if step.formula)
    return [
        *(shown(step, f"{name} {step.label.lower()}") for step in steps),
        shown(last, f"{name} capacity", source=source),
    ]


def _shown_for(working: figures.Working, name: str) -> str:
    """The figure that a result merely repeats, if that has a formula of its own."""
    other = working.stands_for(name)
    return other if working.calculation.figures[other].formula else name


def splits(subject: Subject) -> list[Split]:
    """One for the issue, and one for each later change while the cover lasts, or a recapture on its last day."""
    end_day = subject.policy["end_day"]
    return [
        _split(subject, place, stage)
        for place, stage in subject.stages.items()
        if stage["from_day"] < end_day + (stage["cause"] == Cause.recapture) or stage["cause"] == Cause.issue
    ]


def holdings(book: Portfolio, stage: int) -> list[Holding]:
    """The company's own part first."""
    programme, stages = book.programme, book.stages
    found = [Holding("", programme.company.code, decimal(stages.face_cents[stage] - stages.all_ceded_cents[stage]))]
    key = int(book.policies.policy_key[stages.row[stage]])
    for block in book.blocks:
        for span in block.spans.take(block.spans.stage == stage).rows():
            share = programme.shares[span["share_key"]]
            number = OUTSIDE if span["share_key"] in programme.outside_keys else certificate_number(*share, key)
            found.append(Holding(*share, decimal(span["ceded_cents"]), number))
    return found


def _split(subject: Subject, place: int, stage: Row) -> Split:
    day, face = stage["from_day"], stage["face_cents"]
    steps = [Step("Face", money(face), source=subject.face_source(day))]
    for kind, value in (("rating_change", "table_rating"), ("class_change", "risk_class"), ("paid_up", "")):
        if source := subject.changed_by(day, kind):
            steps.append(Step(words(value or kind).capitalize(), str(stage.get(value, "yes")), source=source))
    parts = holdings(subject.book, place)
    steps += [
        *tested_again(subject, day),
        *_takes(subject, stage),
        *_pools(subject.book, place, parts),
        *_unbilled(subject, place),
    ]
    above = excess(subject.book, day)
    note = "".join(f"{money(cents)} is above the retention" for cents in above.above_cents[above.row == subject.row])
    note = "until the policy can be shared out" if subject.row in subject.book.faults.row else note
    steps.append(shown(_kept(face, stage["all_ceded_cents"]), note=note))
    return Split(as_date(day), words(Cause(stage["cause"]).name), decimal(face), steps, parts)


def _unbilled(subject: Subject, stage: int) -> Iterator[Step]:
    for treaty in (block.treaty for block in subject.book.blocks if stage in block.spans.stage):
        for one in (one for one in treaty.reinsurers if one.outside):
            rule = f"the share is {OUTSIDE}"
            yield Step(f"{treaty.code} {one.code} account", "none", rule, source=subject.treaty_file(treaty.code))
        if treaty.premium.mode == "none":
            rule = "the treaty bills no premiums on cessions"
            yield Step(f"{treaty.code} premium", "none", rule, source=subject.treaty_file(treaty.code))


def _pools(book: Portfolio, stage: int, parts: list[Holding]) -> Iterator[Step]:
    for block in book.blocks:
        pool = {one.party: int(one.amount * 100) for one in parts if one.treaty == block.treaty.code}
        for one in block.treaty.reinsurers if len(block.treaty.reinsurers) > 1 and stage in block.spans.stage else ():
            yield share_of(f"{block.treaty.code} {one.code}", sum(pool.values()), pool.get(one.code, 0), one.share_pct)


def _takes(subject: Subject, stage: Row) -> Iterator[Step]:
    """In the order in which the face is divided, and then what has been taken back."""
    allocation, row, day = subject.book.allocation, subject.row, stage["from_day"]
    takes: list[Take] = []
    amounts = allocation.takes(np.array([row]), np.array([stage["face_cents"]]), day, takes)
    ended = [column for column, stop in enumerate(allocation.tenure.stops) if stop <= day]
    left = [column for column, until in allocation.tenure.until.items() if until[row] <= day and column not in ended]
    ended += left
    for take in takes:
        if take.column in left:
            code, stop = allocation.treaties[take.column].code, as_date(allocation.tenure.until[take.column][row])
            yield Step(f"{code} takes", "0.00", f"its cover ended on {stop}", source=subject.treaty_file(code))
            continue
        if take.column in ended:
            code, stop = allocation.treaties[take.column].code, as_date(allocation.tenure.stops[take.column])
            yield Step(f"{code} takes", "0.00", f"it was terminated on {stop}", source=subject.treaty_file(code))
            continue
        code = allocation.treaties[take.column].code
        if take.figure == "converted":
            note = "so that it has what the original gave up"
            yield shown(take.working.row(0).step(take.figure), f"{code} after conversion", note)
            continue
        yield from _take(code, take.figure, take.working.row(0))
    for column, start in enumerate(allocation.tenure.starts):
        if day < start and (allocation.automatic[row, column] or allocation.facultative[row, column]):
            yield Step(f"{allocation.treaties[column].code} takes", "0.00", f"it takes over only on {as_date(start)}")
    yield from _taken_back(subject, stage, amounts, ended)


def _taken_back(subject: Subject, stage: Row, takes: Array, ended: list[int]) -> Iterator[Step]:
    allocation, row, day, amounts = subject.book.allocation, subject.row, stage["from_day"], takes[0].copy()
    withdrawals, gone = Withdrawals.stacked(allocation.taken_back.dated), np.zeros_like(amounts)
    parts: list[Row] = [
        {"day": one.part.day, "column": one.part.column, "amount_cents": one.cents[0], "part": one}
        for one in allocation.parts.taken(np.array([row]), np.array([stage["face_cents"]]), day, takes)
    ]
    others = withdrawals.take((withdrawals.row == row) & (withdrawals.day <= day)).rows()
    for taken in sorted((one for one in (*parts, *others) if one["column"] not in ended), key=lambda one: one["day"]):
        column, cause = taken["column"], Cause(taken.get("cause", Cause.recapture))
        gone[column] += taken["amount_cents"]
        if taken["amount_cents"] < 0:
            working = allocation.after(column, np.array([row]), takes[0, [column]], gone[[column]]).row(0)
            amounts[column], code = working.amount("after"), allocation.treaties[column].code
            note = (
                f"on {as_date(taken['day'])} the life had no retention left for {money(-taken['amount_cents'])} "
                "of what was taken back"
            )
            yield shown(working.step("after"), f"{code} after the increase", note, subject.treaty_file(code))
            continue
        working = allocation.after(column, np.array([row]), amounts[[column]], np.array([taken["amount_cents"]])).row(0)
        why = "the retention was raised" if cause is Cause.recapture else "cover kept on the life ended or shrank"
        if cause is Cause.conversion:
            why = "it had been from the policy that was converted"
        if "part" in taken:
            why = "the parties agreed"
            yield _part(subject, taken["part"])
        note, code = f"taken back on {as_date(taken['day'])}, as {why}", allocation.treaties[column].code
        if amounts[column] - taken["amount_cents"] != working.amount("after"):
            note += f"; {working.shown('before')} less {working.shown('taken_back')} is under the minimum cession"
        amounts[column] = working.amount("after")
        yield shown(working.step("after"), f"{code} after {cause.name}", note, subject.treaty_file(code))


def _part(subject: Subject, taken: Taken) -> Step:
    code, working = subject.book.allocation.treaties[taken.part.column].code, taken.take.working
    assert isinstance(working, OwnWorking)
    return _own(working, f"{code} part recaptured", subject.treaty_file(code))


def _take(code: str, figure: str, working: figures.Working) -> Iterator[Step]:
    if why := working.missing(figure):
        yield Step(f"{code} takes", "not known", with_values(why))
        return
    is_small = figure == "automatic" and working.value("bound") != working.value(figure)
    *steps, last = working.steps(working.stands_for("bound" if is_small else figure))
    yield from (shown(step, f"{code}: {step.label.lower()}") for step in [*steps, *[last] * is_small])
    if is_small:
        note = f"{last.value} is under the minimum cession of {working.shown('minimum_cession')}"
        yield Step(f"{code} takes", working.shown(figure), note)
    else:
        yield shown(last, f"{code} takes")
