"""Trying a load until what is left of it is sound. No check knows of this: each only names the row at fault."""

import copy
import json
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import chain, groupby
from typing import Any

import numpy as np

from treatybook.books.load.erased import Discreet
from treatybook.books.load.kinds import ADJUSTMENTS, CLAIMS, KINDS, POLICIES
from treatybook.books.load.records import RecordLoader
from treatybook.books.load.spool import Shelf
from treatybook.books.load.suspense.depending import HALF, Dependants
from treatybook.books.load.suspense.excerpts import HowRead, cells_at, read_again
from treatybook.books.load.suspense.idle import idle_rows
from treatybook.books.load.suspense.keeping import Keeper, about
from treatybook.books.load.suspense.pool import Line, Pool, id_column
from treatybook.books.load.suspense.successors import Successors
from treatybook.books.load.suspense.waiting import OF_FILES, Waiting, bring_back
from treatybook.books.load.work import Row, Trace
from treatybook.books.load.written import Written
from treatybook.core.columns import BLANK
from treatybook.core.problems import Problem, Refused
from treatybook.core.text import counted
from treatybook.store import suspense as stored
from treatybook.store.bulk import among, fetch
from treatybook.store.schema import table

_RANKS = {kind.name: rank for rank, kind in enumerate(KINDS)}
Place = tuple[int, int]


class Suspense:
    """Made before the files are read, so that the loader's rows come here. `write` then stands in for the loader's."""

    def __init__(self, loader: RecordLoader, shelf: Shelf) -> None:
        self.loader, self.load, self.pool = loader, loader.load, Pool(shelf, loader.cedants)
        loader.set_aside = self.pool.add
        self.waiting: dict[Line, Waiting] = {}
        self.gone: set[Line] = set()  # waiting rows that a row of this load takes the place of
        self.dismissed: dict[Line, stored.Entry] = {}
        self.passed: set[Line] = set()  # idle rows that are skipped unseen, since a waiting row has their key
        self._idle: dict[Line, list[Problem]] = {}
        self._cells: dict[Line, list[str]] = {}
        self._hows: dict[int, HowRead] = {}
        self._discreet = Discreet(self.load)
        self._labels: dict[int, str] = {}  # of the sources in the last attempt

    def write(self) -> None:
        load = self.load
        if not all(map(self._places, load.problems)):
            self._attempt(())
            return
        self._own_sources = set(load.readings)
        self._brought = list(bring_back(self.loader, self.pool))
        self.waiting = {one.line: one for one in self._brought}
        self._dismissals = stored.standing(load.connection, stored.DISMISSED) if load.options.suspend else []
        self._dependants = Dependants(self.pool, lambda line: load.options_for(line.source_key).amend)
        misread, was_unread, load.problems, load.policies_unread = load.problems, load.policies_unread, [], False
        unread = self._note_unread(misread)
        self._pass_over_dismissed(self._like_dismissed())
        load.traces = {}
        restore = _as_it_stands(load, load.report, *load.report.files, *self.loader.cedants.values())
        if self.waiting:

            def is_own(line: Line) -> bool:
                return line.source_key in self._own_sources and line not in unread and self._is_in(line)

            self._idle = idle_rows(self.loader, self.pool, list(self.waiting), is_own, restore)
            self._find_successors()
        if refusal := self._settle(misread, restore):
            # Once more as any other load, so that every problem in the files is told.
            load.problems, load.policies_unread = list(misread), was_unread
            with suppress(Refused):
                self._attempt([*self.passed, *(line for line in self.waiting if line.is_held or line in self.gone)])
            others = {load.label(line.source_key) for line in self.waiting}
            load.problems = [one for one in load.problems if one.file not in others] + refusal
            load.report.files[:] = [one for one in load.report.files if one.label not in others]
        else:
            self._keep()

    def _settle(self, misread: list[Problem], restore: Callable[[], None]) -> list[Problem]:
        """Write what is sound, or else give the reasons for a refusal."""
        load = self.load
        # The rows that could not be read have their other problems found too, before they are taken out.
        load.problems += misread
        while True:
            self._hold_other_halves()
            savepoint = load.connection.begin_nested()
            wrote = self._attempt([*self.gone, *self.dismissed, *self.passed, *self._held()], stop_early=True)
            if not load.problems:
                if not (refusal := self._too_many()):
                    savepoint.commit()
                    return []
                savepoint.rollback()
                restore()
                return refusal
            problems, traces = load.problems, load.traces or {}
            self._labels = {file.source_key: file.label for file in load.report.files}
            savepoint.rollback()
            restore()
            if untraced := self._blame(problems, traces, wrote):
                # A waiting row is never the reason why a load is refused.
                if not (hopeful := [line for line in self.waiting if self._is_in(line) and not line.is_held]):
                    return untraced
                for line in hopeful:
                    line.problems = [Problem(f"could not be stored with the other waiting rows: {untraced[0]}")]
                self._dependants.hold(hopeful, self._is_in)
            # A row that only waited may have shown a fault of its own now, which this load's files have mended.
            if any(line.problems and not one.problems and not one.successor for line, one in self.waiting.items()):
                self._find_successors()
            if refusal := self._too_many():
                return refusal

    def _find_successors(self) -> None:
        Successors(self.load, self.pool, self._brought, self._cells_of).find(self._idle)
        self.gone = {line for line, one in self.waiting.items() if one.successor}
        staying = self.waiting.keys() - self.gone
        keys, claims = {line.key for line in staying}, {line["claim_id"] for line in staying if line.kind is CLAIMS}
        # Beside this load's rows of the same claim, a waiting row would be stored under this load's options.
        own = (line for line in self.pool.having("claim_id", claims, CLAIMS) if line not in self.waiting)
        claims -= {line["claim_id"] for line in own if line not in self._idle}
        self.passed = {
            one for one in self._idle if one.key in keys or (one.kind is CLAIMS and one["claim_id"] in claims)
        }
        for line in self.pool.lines.values():
            line.waits_for = None
        self._dependants.hold(self._held(), self._is_in)

    def _attempt(self, left_out: Iterable[Line], stop_early: bool = False) -> bool:
        """Whether it got as far as comparing the rows with each other and with the books."""
        self.loader.start_again()
        for block, rows in self.pool.without(left_out):
            self.loader.shape(block.kind, block.source_key, rows, block.owner)
        if stop_early and self.load.problems:
            return False
        self.loader.write()
        return True

    def _is_in(self, line: Line) -> bool:
        return line not in self.gone and line not in self.dismissed and line not in self.passed

    def _held(self) -> list[Line]:
        return [line for line in self.pool.lines.values() if line.is_held and self._is_in(line)]

    def _places(self, problem: Problem, trace: Trace | None = None) -> list[Place]:
        """Where a problem is, if it is about one row of this load. A file may be read for more than one kind."""
        if not problem.row or problem.kind in OF_FILES:
            return []
        if trace:
            return self._read_at((trace.row["source_key"], problem.row))
        keys = [key for key in self.load.readings if self.load.label(key) == problem.file]
        told = [key for key in keys if len(keys) > 1 and problem in self.load.readings[key].problems]
        return [(key, problem.row) for key in told or keys[:1]]

    def _read_at(self, place: Place) -> list[Place]:
        """A record that was derived from a row has a source of its own, with the label of the row's file."""
        source_key, row = place
        if source_key < self.load.first_source or not row:
            return []
        keys = [key for key in self.load.readings if self._labels[key] == self._labels[source_key]]
        return [(source_key if source_key in keys else key, row) for key in keys[:1]]

    def _lines_at(self, places: Iterable[Place]) -> dict[Place, Line]:
        wanted = sorted(set(places))
        for source_key, group in groupby(wanted, lambda place: place[0]):
            rows = {row for _, row in group if (source_key, row) not in self.pool.lines}
            if missing := rows - {line.row for line in self.pool.at(source_key, rows)}:
                self._guess(source_key, missing)
        return {place: self.pool.lines[place] for place in wanted}

    def _guess(self, source_key: int, rows: set[int]) -> None:
        """Rows that the reading gave no values for, such as those with a cell too many."""
        load, pool = self.load, self.pool
        kind = KINDS[_RANKS[load.file(source_key).kind]]
        cells = cells_at(load.readings[source_key], rows)
        read: dict[int, Row] = {}
        with suppress(Refused):
            reading = read_again("", kind, self._how(source_key), cells, self.loader.cedants, set()) if cells else None
            read = {row["source_row"]: row for row in reading.rows().rows()} if reading else {}
        for row in rows:
            line = pool.line(kind, source_key, row, read.get(row) or {one.column: one.blank for one in kind.fields})
            self._cells[line] = cells.get(row, [])
            if load.options.only_company:
                # Its cells may be out of their places, and a guess must not hold up another company's close.
                line.values["company"] = load.options.company
        pool.sizes[source_key] += len(rows)

    def _note_unread(self, problems: list[Problem]) -> set[Line]:
        places = [(problem, place) for problem in problems for place in self._places(problem)]
        lines = self._lines_at(place for _, place in places)
        for problem, place in places:
            lines[place].unread.update(one.column for one in lines[place].kind.fields if one.name == problem.column)
        return set(lines.values())

    def _how(self, source_key: int) -> HowRead:
        if source_key not in self._hows:
            reading = self.load.readings[source_key]
            self._hows[source_key] = HowRead.of(reading, self.loader.companies, self.load.options)
        return self._hows[source_key]

    def _cells_of(self, lines: list[Line]) -> dict[Line, list[str]]:
        lines = [line for line in lines if line.source_key in self._own_sources]
        unknown: dict[int, dict[int, Line]] = defaultdict(dict)
        for line in (line for line in lines if line not in self._cells):
            unknown[line.source_key][line.row] = line
        for source_key, theirs in unknown.items():
            found = cells_at(self.load.readings[source_key], theirs)
            self._cells.update({line: found.get(row, []) for row, line in theirs.items()})
        return {line: self._discreet.cells(line, self._cells[line]) for line in lines}

    def _blame(self, problems: list[Problem], traces: dict[Problem, Trace], together: bool) -> list[Problem]:
        """Hold the rows at fault and their dependants. Gives the problems, if no row of the load can answer for any."""
        places = {problem: self._places(problem, traces.get(problem)) for problem in problems}
        named = {one: [at for place in trace.others for at in self._read_at(place)] for one, trace in traces.items()}
        lines = self._lines_at(chain(*places.values(), *named.values()))
        found: dict[Line, list[Problem]] = defaultdict(list)
        cited: dict[Line, set[Line]] = defaultdict(set)
        for problem, theirs in places.items():
            trace, others = traces.get(problem), [lines[place] for place in named.get(problem, ())]
            for line in (lines[place] for place in theirs):
                found[line].append(problem)
                cited[line].update(other for other in others if other is not line)
                line.repeats |= problem.kind == "duplicate" and any(line.values == one.values for one in others)
            if trace and trace.row["source_key"] < self.load.first_source and problem.kind not in OF_FILES:
                for cause in others or self._causes(trace.row):
                    told = f"does not fit {replace(problem, remedy='')}"
                    found[cause].append(
                        Problem(told, problem.remedy, self.load.label(cause.source_key), cause.row, kind=problem.kind)
                    )
        if not found:
            return problems
        found = {line: told for line, told in found.items() if self._is_in(line) and not line.problems}
        if not found and together:
            return problems
        self._pass_over_dismissed({*found, *(one for line in found for one in cited[line])})
        # A row that disagrees with one that is at fault anyway may be sound, so it is tried again.
        certain = {line for line in found if not cited[line]} | self.dismissed.keys()
        suspects = (line for line in found if self._is_in(line) and cited[line].isdisjoint(certain))
        for _, group in groupby(sorted(suspects, key=_rank), _rank):
            # The problems of a dependant are mostly echoes, unless they were found in the row by itself.
            at_fault = [line for line in group if not (together and line.waits_for)]
            for line in at_fault:
                line.problems = list(dict.fromkeys(found[line]))
            self._dependants.hold(at_fault, self._is_in)
        return []

    def _causes(self, row: Row) -> list[Line]:
        """The rows that this load wrote about the same thing as a stored row. Those of policies come first."""
        keys = [row[name] for name in ("policy_key", "converted_from_key") if row.get(name, BLANK) != BLANK]
        wanted = among(self.load.connection, table("policy").c.key, keys)
        numbers = set(fetch(self.load.connection, "policy", ["policy_id"], wanted)["policy_id"].tolist())
        lines = self.pool.having("policy_id", numbers)
        if row.get("reverses"):
            lines = [
                one
                for name in ("adjustment_id", "reverses")
                for one in self.pool.having(name, {row["reverses"]}, ADJUSTMENTS)
            ]
        elif row.get("claim_id"):
            lines += self.pool.having("claim_id", {row["claim_id"]})
        stored_rows = self.loader.stored_rows
        lines = [
            line
            for line in lines
            if line.source_key in self.load.readings
            and any(np.any((keys == line.source_key) & (rows == line.row)) for keys, rows in stored_rows)
        ]
        return [line for line in lines if line.kind is POLICIES] or lines

    def _like_dismissed(self) -> set[Line]:
        """The rows that have the key of one that was dismissed, which stays out even if it could be loaded now.

        A key that comes twice is left to the checks, which tell the repeat from the first.
        """
        records, ids = {entry["record"] for entry in self._dismissals}, defaultdict(set)
        for entry in self._dismissals:
            column = id_column(entry["kind"])
            ids[entry["kind"], column].add(json.loads(entry["facts"])[column])
        near = (one for (kind, name), some in ids.items() for one in self.pool.having(name, some, KINDS[_RANKS[kind]]))
        lines = [line for line in near if line.source_key in self._own_sources and line.in_words in records]
        times = Counter(line.key for line in lines)
        return {line for line in lines if times[line.key] == 1}

    def _pass_over_dismissed(self, lines: set[Line]) -> None:
        kinds = {entry["kind"] for entry in self._dismissals}
        by_print = {entry["fingerprint"]: entry for entry in self._dismissals}
        # Of two rows that are just alike, it was the second that was dismissed.
        twins = {line.key for line in lines if line.repeats}
        asked = [line for line in lines if line.kind.name in kinds and (line.repeats or line.key not in twins)]
        for line, cells in self._cells_of(asked).items():
            if entry := by_print.get(self._how(line.source_key).fingerprint(line.kind.name, cells)):
                self.dismissed[line] = entry

    def _hold_other_halves(self) -> None:
        for line in self._dependants.other_halves(list(self.dismissed)):
            line.problems = line.problems or [replace(HALF, file=self.load.label(line.source_key), row=line.row)]

    def _too_many(self) -> list[Problem]:
        """Rows that only wait for another do not count."""
        load, own = self.load, [line for line in self._held() if line not in self.waiting]
        if stuck := [line for line in own if not load.options.suspend or line.source_key not in self._own_sources]:
            return [problem for line in stuck for problem in line.problems or self._waits(line)]
        # One row in suspense must not stand for several records, or mending the first would lose the others.
        faults = (load.readings[line.source_key].sheet.swallowing(line.row) for line in own if line.problems)
        most, refusal = load.options.max_suspended_pct, [fault for fault in faults if fault]
        for source_key, count in Counter(line.source_key for line in own if line.problems).items():
            size = self.pool.sizes[source_key]
            if count * 100 > most * size and (count > 1 or not most):
                message = f"has problems in {count:,} of its {counted(size, 'row')}, which is more than {most}%"
                remedy = f"Mend the file. To suspend so many, give --max-suspended {-(-count * 100 // size)}."
                refusal.append(Problem(message, remedy, load.label(source_key), kind="limit"))
        return refusal and [*(problem for line in own for problem in line.problems), *refusal]

    def _waits(self, line: Line) -> list[Problem]:
        """For a load that may not suspend, and has a row that depends on one that waits already."""
        if (waiting := self.waiting.get(line.waits_for or line)) is None:
            return []
        message = f"depends on number {waiting.entry['key']} in suspense{about(waiting.line)}"
        remedy = "Load that row mended, or dismiss it."
        # A listing is not read as other files are, and none of its rows can be suspended.
        remedy += " With --suspend this one waits for it." * (line.source_key in self._own_sources)
        return [Problem(message, remedy, self.load.label(line.source_key), line.row, kind="waiting")]

    def _keep(self) -> None:
        load = self.load
        # A dependant that was dismissed stays dismissed too, and what waited for it waits for what it did.
        self._pass_over_dismissed({line for line in self._held() if not line.problems})
        for line in self._held():
            while line.waits_for in self.dismissed:
                line.waits_for = line.waits_for and line.waits_for.waits_for
        own = [line for line in self._held() if line not in self.waiting]
        for line in own:
            load.file(line.source_key).suspended += 1
        for line, entry in self.dismissed.items():
            load.file(line.source_key).dismissed += 1
            message = f"was dismissed from suspense by {entry['changed_by']}, and is left out: {entry['reason']}"
            load.report.warnings.append(Problem(message, "", load.label(line.source_key), line.row, kind="dismissed"))
        held = {line.key: self.waiting[line] for line in self._held() if line in self.waiting}
        for line in sorted(self.passed, key=lambda line: (line.source_key, line.row)):
            load.file(line.source_key).skipped += 1
            load.report.warnings += self._idle[line]
            if one := held.get(line.key):
                message = f"changes nothing, so number {one.entry['key']} in suspense still waits{about(one.line)}"
                remedy, label = "If that row is not wanted, dismiss it.", load.label(line.source_key)
                load.report.warnings.append(Problem(message, remedy, label, line.row, kind="still waiting"))
        hows = {key: self._how(key) for key in {line.source_key for line in own}}
        Keeper(self.loader, self._cells_of(own), hows, self._discreet).keep(self._brought, set(self.dismissed))
        idle = {line.source_key for line in self.waiting}
        load.report.files[:] = [
            file
            for file in load.report.files
            if file.source_key not in idle or file.added + file.amended + file.skipped
        ]


def _rank(line: Line) -> tuple[int, bool, bool]:
    """What a row may depend on comes before it."""
    return _RANKS[line.kind.name], line["coverage_id"] != "", bool(line["converted_from"] or line["reverses"])


def _as_it_stands(*objects: Any) -> Callable[[], None]:
    """Gives a function that puts the objects' attributes back as they are now."""

    def copied(attributes: dict[str, Any]) -> dict[str, Any]:
        return {name: _copy(value) for name, value in attributes.items()}

    saved = [(one, copied(vars(one))) for one in objects]

    def restore() -> None:
        for one, attributes in saved:
            vars(one).update(copied(attributes))

    return restore


def _copy(value: Any) -> Any:
    if isinstance(value, Written):
        return copy.deepcopy(value)
    return copy.copy(value) if isinstance(value, list | dict | set) else value
