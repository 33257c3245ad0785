"""How the life's retention was used, and how the face was shared out at each stage."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from treatybook.books.explain.figures import Holding, Split, Step, difference, number, percent, total
from treatybook.books.explain.subject import Row, Subject
from treatybook.core.codes import Cause, certificate_number
from treatybook.core.columns import BLANK
from treatybook.core.money import round_cents
from treatybook.core.periods import as_date
from treatybook.core.text import decimal, money, words
from treatybook.rules.ceding.allocation import UNLIMITED
from treatybook.rules.ceding.portfolio import Portfolio
from treatybook.rules.history.conditions import fits
from treatybook.terms.base import cents, fraction_of
from treatybook.terms.wording import conditions_in_words


def retention_steps(subject: Subject) -> list[Step]:
    """What was settled as at issue: the room left on the life, and each treaty's capacity."""
    policy, company = subject.policy, subject.book.programme.company
    tested = subject.book.insured.underwritten.take(np.array([subject.row]))
    schedule_row = next(row for row in company.retention if fits(row, tested)[0])
    who = f"plan {tested.plan[0]}, age {tested.age[0]}, table {tested.table_rating[0]}"
    if policy["origin"] != subject.row:
        who += f", as underwritten on policy {subject.origin['policy_id']}, which it converts"
    rule = f"for {conditions_in_words(schedule_row)}; this is {who}"
    steps = [Step("Retention", money(policy["retention_cents"]), rule, source=subject.company_file)]
    capacities = [_capacity(subject, column) for column in range(len(subject.book.allocation.treaties))]
    if subject.book.allocation.continues[subject.row]:
        rule = f"that of policy {subject.book.policies.policy_id[policy['parent']]}, whose place it takes"
        return [*steps, Step("Room", money(policy["available_retention_cents"]), rule), *capacities]
    others = max(_others(subject), key=lambda kept: sum(amount for amount, _ in kept))
    steps += [step for _, step in others]
    formula = difference(policy["retention_cents"], *(amount for amount, _ in others))
    if sum(amount for amount, _ in others) > policy["retention_cents"]:
        formula = f"max(0, {formula})"
    rule = "the retention less what is kept on earlier policies" if others else "no earlier policy was in force"
    if policy["life_2"] != BLANK:
        rule += ", on whichever of the two lives has less left"
    steps.append(Step("Room", money(policy["available_retention_cents"]), rule, formula if others else ""))
    return steps + capacities


def _others(subject: Subject) -> Iterator[list[tuple[int, Step]]]:
    """For each of the policy's lives, what was kept at its issue on each earlier policy."""
    book, policy = subject.book, subject.policy
    policies, seniority = book.policies, book.allocation.seniority()
    stages = book.stages_in_force(policy["issue_day"])
    stages = stages.plus(order=seniority[stages.row]).take(seniority[stages.row] < seniority[subject.row])
    for life in sorted({policy["life"], policy["life_2"]} - {BLANK}):
        found = []
        on_life = (policies.life[stages.row] == life) | (policies.life_2[stages.row] == life)
        for stage in stages.take(on_life).sorted_by("order").rows():
            other, kept = replace(subject, row=stage["row"]), stage["face_cents"] - stage["all_ceded_cents"]
            formula = difference(stage["face_cents"], stage["all_ceded_cents"])
            rule, name = f"face less ceded on {as_date(policy['issue_day'])}", f"Kept on {other.policy['policy_id']}"
            found.append((kept, Step(name, money(kept), rule, formula, other.face_source(policy["issue_day"]))))
        yield found


def _capacity(subject: Subject, column: int) -> Step:
    allocation, at = subject.book.allocation, (subject.row, column)
    treaty = allocation.treaties[column]
    name, source = treaty.code, subject.treaty_file(treaty.code)
    if placed := subject.placement(treaty.code):
        capped = allocation.facultative[at] < placed["amount_cents"]
        rule = f"{money(placed['amount_cents'])} placed, held to the limit" if capped else "placed facultatively"
        return Step(name, money(allocation.facultative[at]), rule, source=subject.sources.of(placed))
    if not allocation.fits[at]:
        return Step(name, "no cover", f"it covers only {conditions_in_words(treaty.cover)}", source=source)
    if not treaty.cover.is_automatic and not allocation.unadvised[at]:
        return Step(name, "no cover", "nothing was placed under it", source=source)
    if treaty.cover.is_automatic and not allocation.automatic[at]:
        insured = total(subject.policy["face_cents"], allocation.insured_elsewhere[subject.row])
        rule = (
            f"all insurance on the life, {insured}, is over the jumbo limit of {money(allocation.jumbo_limit[column])}"
        )
        return Step(name, "no cover", rule, source=source)
    limit, capacity = int(allocation.limit[at]), int(allocation.capacity[at])
    if limit == UNLIMITED:
        return Step(f"{name} capacity", "no limit", source=source)
    bounds = []
    if treaty.cover.lines is not None:
        bounds.append(f"{money(subject.policy['retention_cents'])} × {number(treaty.cover.lines)}")
    if treaty.cover.binding_limit is not None:
        bounds.append(money(cents(treaty.cover.binding_limit)))
    formula = f"min({', '.join(bounds)})" if len(bounds) > 1 else bounds[0]
    rule = "its binding limit" if treaty.cover.lines is None else "its limit, in lines of the retention"
    if capacity < limit:
        rule, formula = f"{rule}, less what earlier policies use", f"{formula} − {money(limit - capacity)}"
    return Step(f"{name} capacity", money(capacity), rule, formula if formula != money(capacity) else "", source)


def splits(subject: Subject) -> list[Split]:
    """One for the issue, and one for each later change while the cover lasts."""
    end_day = subject.policy["end_day"]
    return [
        _split(subject, place, stage)
        for place, stage in subject.stages.items()
        if stage["from_day"] < end_day or stage["cause"] == Cause.issue
    ]


def holdings(book: Portfolio, stage: int) -> list[Holding]:
    """The company's own part first."""
    programme, stages = book.programme, book.stages
    found = [Holding("", programme.company.code, decimal(stages.face_cents[stage] - stages.all_ceded_cents[stage]))]
    key = int(book.policies.policy_key[stages.row[stage]])
    for block in book.blocks:
        for span in block.spans.take(block.spans.stage == stage).rows():
            share = programme.shares[span["share_key"]]
            found.append(Holding(*share, decimal(span["ceded_cents"]), certificate_number(*share, key)))
    return found


def _split(subject: Subject, place: int, stage: Row) -> Split:
    book, day, face = subject.book, stage["from_day"], stage["face_cents"]
    steps = [Step("Face", money(face), source=subject.face_source(day))]
    for kind, value in (("rating_change", "table_rating"), ("class_change", "risk_class"), ("paid_up", "")):
        if source := subject.changed_by(day, kind):
            steps.append(Step(words(value or kind).capitalize(), str(stage.get(value, "yes")), source=source))
    steps += _takes(subject, stage)
    parts = holdings(book, place)
    for block in book.blocks:
        pool = {one.party: int(one.amount * 100) for one in parts if one.treaty == block.treaty.code}
        if len(block.treaty.reinsurers) > 1 and (block.spans.stage == place).any():
            for one in block.treaty.reinsurers:
                whole, part = sum(pool.values()), pool.get(one.code, 0)
                odd = part - round_cents(whole * fraction_of(one.share_pct))
                formula = f"{money(whole)} × {percent(one.share_pct)}" + total(0, odd)[4:] * bool(odd)
                rule = "its share" + ", with the odd cents to the largest remainders" * bool(odd)
                steps.append(Step(f"{block.treaty.code} {one.code}", money(part), rule, formula))
    kept, allowed = (
        face - stage["all_ceded_cents"],
        subject.policy["available_retention_cents"] + stage["withdrawn_cents"],
    )
    rule = "face less all that is ceded" + f"; {money(kept - allowed)} is above the retention" * (kept > allowed)
    steps.append(Step("Kept", money(kept), rule, difference(face, stage["all_ceded_cents"])))
    return Split(as_date(day), words(Cause(stage["cause"]).name), decimal(face), steps, parts)


def _takes(subject: Subject, stage: Row) -> Iterator[Step]:
    """In the order in which the face is divided. The amounts are the allocation's own."""
    allocation, row, day, face = subject.book.allocation, subject.row, stage["from_day"], stage["face_cents"]
    treaties, original, kept = allocation.treaties, subject.policy["face_cents"], face
    asked, withdrawn = (np.array([row]), np.array([face]), day), np.zeros((1, len(treaties)), np.int64)
    takes = allocation.split(*asked, withdrawn)[0].tolist()
    groups = (allocation.facultative[row] > 0, allocation.automatic[row], allocation.unadvised[row] > 0)
    for group, columns in enumerate(groups):
        for column in np.flatnonzero(columns).tolist():
            take, placed, formula = takes[column], int(allocation.facultative[row, column]), ""
            if day < allocation.starts[column]:
                rule = f"it takes over only on {as_date(allocation.starts[column])}"
            elif group == 0:
                rule = "the amount placed"
                if face < original or take < placed:
                    rule += ", in proportion to the face and within what is left"
                    formula = f"min({money(placed)} × {money(face)} / {money(original)}, {money(kept)})"
            elif group == 1:
                rule, formula = _automatic(subject, column, kept, take)
            else:
                rule = "its part, by weight, of what is above the room: the life died before a cession was advised"
            yield Step(f"{treaties[column].code} takes", money(take), rule, formula)
            kept -= take
    for taken in (one for part in allocation.withdrawals for one in subject.own(part).rows() if one["day"] <= day):
        column, cause = taken["column"], Cause(taken["cause"])
        before = int(allocation.split(*asked, withdrawn)[0, column])
        withdrawn[0, column] += taken["amount_cents"]
        after, code = int(allocation.split(*asked, withdrawn)[0, column]), treaties[column].code
        why = "the retention was raised" if cause is Cause.recapture else "cover kept on the life ended or shrank"
        rule, formula = f"taken back on {as_date(taken['day'])}, as {why}", difference(before, taken["amount_cents"])
        if after != before - taken["amount_cents"]:
            rule, formula = f"{rule}; {formula} would be under the minimum cession", ""
        yield Step(f"{code} after {cause.name}", money(after), rule, formula, subject.treaty_file(code))


def _automatic(subject: Subject, column: int, kept: int, take: int) -> tuple[str, str]:
    allocation, available_retention = subject.book.allocation, subject.policy["available_retention_cents"]
    cover, capacity = allocation.treaties[column].cover, int(allocation.capacity[subject.row, column])
    if cover.quota_pct is None:
        rule, wanted = "surplus: what is left less the room", max(kept - available_retention, 0)
        formula = (
            difference(kept, available_retention)
            if kept >= available_retention
            else f"max(0, {difference(kept, available_retention)})"
        )
    else:
        rule, wanted = "quota share of what is left", round_cents(kept * fraction_of(cover.quota_pct))
        formula = f"{money(kept)} × {percent(cover.quota_pct)}"
    if take == wanted:
        return rule, formula
    if take == capacity:
        return f"{rule}, up to its capacity", f"min({formula}, {money(capacity)})"
    if min(wanted, capacity) < cents(cover.minimum_cession):
        least = money(cents(cover.minimum_cession))
        return f"{rule}: {money(min(wanted, capacity))} is under the minimum cession of {least}", ""
    return (
        f"{rule}, but no more than at issue, as the new face is over the jumbo limit",
        f"min({formula}, {money(take)})",
    )
