"""What each method of automatic cover gives, and treaties that stand side by side."""

from fractions import Fraction
from itertools import accumulate, pairwise

from tests.model.arithmetic import DAY, percent, rounded

AUTOMATIC = ("surplus", "quota_share", "first_dollar", "formula")


def group_of(treaty, placement):
    """The treaties that stand side by side with one, itself among them, in order."""
    beside = [one for one in placement.terms.treaties if "part_pct" in placement.covers[one.code]]
    return [one for one in beside if one.order[0] == treaty.order[0]] if treaty in beside else [treaty]


def wanted(placement, treaty, face, kept, taken, figures, ratio=1):
    """Before its limits. `taken` has the amounts of the treaties that have had their turn."""
    cover = placement.covers[treaty.code]
    match cover["method"]:
        case "surplus":
            whole = kept - figures.room
        case "quota_share":
            whole = kept * percent(cover["quota_pct"])
        case "first_dollar":
            whole = kept - min(_own_quota(cover, kept), figures.room)
        case "formula":
            names = _in_cede(placement, treaty, face, kept, taken, figures)
            whole = min(kept, 100 * names.plus(paid_up_ratio=ratio).work(cover["cede"]))
    return rounded(max(0, whole) * percent(cover.get("part_pct", 100)))


def _own_quota(cover, kept):
    return rounded(kept * percent(cover["keep_pct"]))


def _in_cede(placement, treaty, face, kept, taken, figures):
    life = figures.life or placement.others

    def ceded(_, word, code):
        amounts = {"CEDED": taken, "CEDED_ON_LIFE": life.carried, "CEDED_BEFORE_CONVERSION": before}
        return Fraction(amounts[word].get(code.value, 0), 100)

    before = _before_conversion(placement)
    money = {"face": face, "kept": kept, "ceded_before_conversion": before.get(treaty.code, 0)}
    money |= {"available_retention": figures.room, "insured_on_life": life.insured}
    return placement.names.plus(money, function=ceded)


def _before_conversion(placement):
    parent, eve = placement.parent, placement.policy.issued - DAY
    if not parent:
        return {}
    if placement.part:
        return placement.part.moved_on(eve)
    if not placement.policy.continues:
        return parent.ceded_on(eve)
    taken = parent.split(parent.policy.face_on(eve), eve)
    return {code: amount for code, amount in taken.items() if eve < parent.ends[code]}


def portions_of(placement, treaty, day, most):
    """By treaty, what a refill or a recapture would take from one and from those beside it."""
    group, carried, cover = group_of(treaty, placement), placement.ceded_on(day), placement.covers[treaty.code]
    if cover["method"] == "first_dollar":
        earlier = {one.code for one in placement.terms.treaties if one.order < group[0].order}
        before = sum(
            amount for code, amount in carried.items() if code in earlier or code in placement.policy.facultative
        )
        most = min(most, _own_quota(cover, placement.policy.face_on(day) - before) - placement.kept_on(day))
    running = list(accumulate((carried.get(one.code, 0) for one in group), initial=0))
    bounds = [rounded(Fraction(max(0, min(most, running[-1])) * so_far, running[-1] or 1)) for so_far in running]
    return {one: after - before for one, (before, after) in zip(group, pairwise(bounds), strict=True)}
