"""A random history that uses the further terms on cessions, and corrects and withdraws them as it does the rest."""

from tests.histories import further_terms
from tests.histories.further_lives import FurtherLife
from tests.histories.history import History


class FurtherHistory(History):
    make_tables, make_company = staticmethod(further_terms.tables), staticmethod(further_terms.company)
    make_treaties, make_life = staticmethod(further_terms.treaties), FurtherLife

    def _amend_terms(self, load):
        path = self.rng.choice([path for path in self.terms if not path.startswith("tables")])
        if path.startswith("companies"):
            self.terms[path]["retention"] = further_terms.retention(self.rng)
        else:
            further_terms.redraw(self.rng, self.terms[path])
        load.put(path, self.terms[path])

    def _correct(self, record, turn):
        rng, row = self.rng, record.row
        if record.kind == "offers" and rng.random() < 0.5:
            row["status"] = rng.choice(["accepted", "declined"])
        elif row.get("type") == "rating_change" and rng.random() < 0.5:
            row["value"] = rng.randint(0, 16)
        elif row.get("type") == "first_death" and rng.random() < 0.5:
            row["value"] = 3 - row["value"]
        else:
            return super()._correct(record, turn)
        return [record]

    def _correct_policy(self, record, turn):
        """Where policies are tied together, a date or a life cannot be corrected on one of them alone."""
        row = record.row
        company = [one for one in self.records if one.row["company"] == row["company"]]
        ties = [one.row for one in company if {"converted_from", "sex_2"} & one.row.keys()]
        if row.get("life_id", "") not in {tie.get(column) for tie in ties for column in ("life_id", "life_id_2")}:
            return super()._correct_policy(record, turn)
        about = [record, *(one for one in company if one.policy is record and not one.void)]
        converted = any(tie.get("converted_from") == row["policy_id"] for tie in ties)
        if row in ties and not converted and all(one.turn <= turn and self.may_change(one) for one in about):
            for one in about:
                one.row["void"] = "yes"
            return about
        row["table_rating"] = self.rng.randint(0, 8)
        return [record]
