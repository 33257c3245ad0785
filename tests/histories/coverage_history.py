"""A random history with formulas on policies, every way of sharing, and riders."""

from tests.histories.coverage_lives import CoverageLife, fields
from tests.histories.further_history import FurtherHistory
from tests.histories.lives import money
from tests.histories.sharing_terms import SharingTerms
from tests.model.records import coverage_of, original_of


class CoverageHistory(FurtherHistory):
    """`formulas` is the chance that a key which can be a formula is one."""

    make_life = CoverageLife

    def __init__(self, seed, formulas=0.45, **sizes):
        self.formulas = formulas
        super().__init__(seed, **sizes)

    def make_company(self, rng, code, first):
        return SharingTerms(rng, self.formulas).company(code, first)

    def make_treaties(self, rng, code):
        return SharingTerms(rng, self.formulas).treaties(code)

    def _subject(self, row, policies):
        needs_waiver = row.get("type") in ("disability", "recovery") and "coverage_id" not in row
        return super()._subject(row | {"coverage_id": "W"} if needs_waiver else row, policies)

    def _amend_terms(self, load):
        path = self.rng.choice([path for path in self.terms if not path.startswith("tables")])
        file, drawn = self.terms[path], SharingTerms(self.rng, self.formulas)
        if path.startswith("companies"):
            file["retention"] = drawn.retention()
            file["fields"] = file["fields"] | {"residence": {"type": "text", "default": self.rng.choice(["US", "MX"])}}
        else:
            drawn.redraw(file)
        load.put(path, file)

    def _correct_policy(self, record, turn):
        """A date or a life cannot be corrected on one of a policy's coverages alone."""
        rng, row = self.rng, record.row
        riders = [one.row for one in self.records if one.kind == "policies" and "coverage_id" in one.row]
        about = [record, *(one for one in self.records if one.policy is record and not one.void)]
        is_converted = coverage_of(row) in map(original_of, riders)
        if "coverage_id" in row and not is_converted and rng.random() < 0.3 and all(one.turn <= turn for one in about):
            for one in about:
                one.row["void"] = "yes"
            return about
        has_riders = {one["policy_id"] for one in riders}
        on_life = (
            one.row for one in self.records if one.kind == "policies" and one.row.get("life_id") == row.get("life_id")
        )
        if rng.random() < 0.3 or any(one["policy_id"] in has_riders for one in on_life):
            row |= rng.choice([fields(rng), {"annual_premium": money(rng, 9_000)}])
            return [record]
        return super()._correct_policy(record, turn)
