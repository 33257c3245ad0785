"""Putting each company, treaty and table that a load wrote back as it was before that load."""

import numpy as np

from treatybook.books.load.amending import reach
from treatybook.books.load.amending.changes import setting_changes
from treatybook.books.load.amending.settings import settings_of
from treatybook.books.load.report import Change, ChangeRows
from treatybook.books.undo.work import Undoing
from treatybook.store.terms import Edition, editions, write_again
from treatybook.store.undo import TAKEN_OUT
from treatybook.terms.table import RateTable


def take_back(undoing: Undoing) -> None:
    origin, writes = undoing.origins.of_one, []
    for versions in editions(undoing.connection).values():
        if not (its_own := [one for one in versions if one.source_key in undoing.sources]):
            continue
        left, top = its_own[-1], versions[-1]
        if origin(top.source_key) != origin(left.source_key):
            why = f"it has since changed {top.kind} {top.name}"
            undoing.block(np.array([top.source_key]), [why].__getitem__)
            continue
        earlier = [one for one in versions if one.source_key < undoing.sources.start]
        back = earlier[-1] if earlier and origin(earlier[-1].source_key) != TAKEN_OUT else None
        file = undoing.file_for((back or left).source_key, takes_out=back is None)
        file.amended += 1
        writes.append((back or left, file.source_key, back is None))
        _tell(undoing, None if origin(left.source_key) == TAKEN_OUT else left, back, file.label)
    undoing.record_files()
    for edition, source_key, takes_out in writes:
        write_again(undoing.connection, edition, source_key, takes_out)


def _tell(undoing: Undoing, was: Edition | None, now: Edition | None, label: str) -> None:
    some = was or now
    assert some
    (kind, company, name, *_), report = some, undoing.report
    old, new = (one.terms(undoing.connection) if one else None for one in (was, now))
    if old and new:
        report.changed.append(setting_changes(company, kind, name, settings_of(old), settings_of(new), label))
    else:
        action = "restored" if new else "removed"
        whole = Change(company, kind, f"{kind} {name}", action, "", "", "", label, 0)
        report.changed.append(ChangeRows.from_rows([whole._asdict()]))
    for cedant in undoing.cedants.values():
        cedant.terms_changed |= cedant.company.code == company
        if not undoing.was_closed_on(cedant):
            continue
        if isinstance(old, RateTable) or isinstance(new, RateTable):
            reach.note_table(cedant, name)
        elif cedant.company.code == company:
            reach.note_terms(cedant, old, new)
