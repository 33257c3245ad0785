"""Reading a few lines of text as a file of records, with no database."""

from treatybook.core.problems import Refused
from treatybook.intake.known import Known
from treatybook.intake.reading import Reading
from treatybook.intake.records.formats import POLICIES
from treatybook.terms.layout import FileLayout

BASE = {
    "policy_id": "P1",
    "plan": "T20",
    "issue_date": "2020-01-15",
    "face_amount": "500",
    "sex": "M",
    "issue_age": "40",
}


def policies(*rows, title="", without=()):
    """Each row gives the cells that differ from a plain policy's, by header."""
    base = {name: cell for name, cell in BASE.items() if name not in without}
    rows = [base | {"policy_id": f"P{at}"} | row for at, row in enumerate(rows or [{}], 1)]
    lines = [list(rows[0]), *(row.values() for row in rows)]
    return (f'"{title}"\n' if title else "") + "".join(",".join(f'"{cell}"' for cell in line) + "\n" for line in lines)


class Outcome:
    def __init__(self, folder, text, fields=POLICIES, currency="USD", known=None, **layout):
        path = text
        if isinstance(text, str):
            (path := folder / "records.csv").write_text(text, encoding="utf-8")
        self.rows, self.problems, self.warnings, self.uses = None, [], [], []
        known = known or Known({"ASH": currency})
        supplied = {"company": "ASH"} if len(known.currencies) == 1 else {}
        try:
            reading = Reading(path, fields, FileLayout(**layout), supplied, known=known)
            self.rows = reading.rows()
            self.problems, self.warnings, self.uses = reading.problems, reading.warnings, reading.uses()
        except Refused as refused:
            self.problems = refused.problems
        self.refusal, self.warning = ("\n".join(map(str, some)) for some in (self.problems, self.warnings))

    def __getitem__(self, column):
        """Only of a file that was not refused."""
        assert not self.problems, self.refusal
        return self.rows[column].tolist()
