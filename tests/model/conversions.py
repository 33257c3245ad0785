"""A conversion of part of a policy, which gets what the original's split gives up."""

import re
from datetime import date

from tests.model.arithmetic import DAY
from tests.model.increases import bound_by
from tests.model.recapture import agreed_parts

_ASKS = re.compile("is_conversion|conversion_date|ceded_before_conversion", re.IGNORECASE)
_FORMULAS = ("cede", "binding_limit", "jumbo_limit", "minimum_cession")


class Part:
    """`stays` and `moves` are by treaty, before anything is taken back. One yet to take over has what it will take."""

    def __init__(self, heir):
        self.heir, self.parent, policy = heir, heir.parent, heir.policy
        self.day, self.rest, self.whole = policy.issued, policy.rest, policy.rest + policy.moved
        self.begun = heir.begun_by(self.day)
        self.stays, whole = self._takes(self.rest), self._takes(self.whole)
        self.moves = {code: max(0, whole[code] - amount) for code, amount in self.stays.items()}
        self.figures = self.parent.figures_on(self.day)
        self.follows = not any(self._has_own_rule(treaty) for treaty in heir.terms.treaties)

    def _takes(self, face):
        now, later = self.parent.split(face, self.day), self.parent.split(face, date.max - DAY)
        return {code: (now if code in self.begun else later).get(code, 0) for code in self.heir.covers}

    def _has_own_rule(self, treaty):
        cover, policy = self.heir.covers[treaty.code], self.heir.policy
        if policy.origin.issued >= treaty.ends:
            return False
        fits = policy.fits(cover)
        asks = any(_ASKS.search(str(cover.get(key))) for key in _FORMULAS)
        return fits != self.parent.policy.fits(cover) or (asks and (fits or treaty.code in policy.facultative))

    def moved_on(self, day):
        """By the treaties that have the original that day."""
        begun = self.heir.begun_by(day)
        return {code: amount for code, amount in self.moves.items() if code in begun and day < self.parent.ends[code]}

    def others(self):
        """The new policy comes next after the rest of the original."""
        parent, others = self.parent, self.parent.others
        ceded = sum(
            amount for code, amount in parent.split(self.rest, self.day).items() if self.day < parent.ends[code]
        )
        return others._replace(
            kept=parent.retention - self.figures.room + self.rest - ceded,
            insured=others.insured + self.rest,
            insured_anywhere=others.insured_anywhere + self.rest,
            carried={code: amount + self.stays[code] for code, amount in others.carried.items()},
        )

    def bind(self):
        heir, parent = self.heir, self.parent
        heir.placed = {code: self.moves[code] for code in heir.placed}
        if heir.policy.is_taken and parent.policy.ends > self.day:
            parent.passed += [(self.day, code, amount) for code, amount in heir.placed.items()]
        if self.follows:
            heir.automatic = list(parent.automatic)
            for code in bound_by(heir):
                heir.capacity[code] = max(self.figures.capacity[code] - self.stays[code], self.moves[code])
        for code, amount in (one for other in parent.parts for one in other.unadvised.items()):
            heir.capacity[code] = max(0, heir.capacity[code] - amount)
        parent.parts.append(heir)

    def even_out(self):
        heir, day, face = self.heir, self.day, self.heir.policy.original_face
        if self.follows and heir.policy.moved == face:
            own = heir.split(face, day)
            heir.differences = {
                one.code: self.moves[one.code] - own[one.code] for one in heir.automatic if one.code in own
            }
        whole, rest = self.parent.ceded_on(day, self.whole), self.parent.ceded_on(day, self.rest)
        gone = {
            code: min(amount, max(0, amount - whole.get(code, 0) + rest.get(code, 0)))
            for code, amount in self.moved_on(day).items()
        }
        left = heir.less(heir.split(face, day), day, agreed_parts(heir, face, day))
        agreed = {code: heir.split(face, day).get(code, 0) - amount for code, amount in left.items()}
        if any(amount > gone.get(code, 0) for code, amount in agreed.items()):
            heir.is_released, agreed = True, {}
        heir.taken_back += [
            (day, code, back) for code, amount in gone.items() if (back := amount - agreed.get(code, 0))
        ]
