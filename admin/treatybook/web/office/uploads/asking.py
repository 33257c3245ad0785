"""What the sender of an upload is asked about its files, and what their answers mean."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import date
from decimal import Decimal

from treatybook.books.load.kinds import KINDS
from treatybook.books.uploading.awaited import LISTING
from treatybook.books.uploading.batch import Batch
from treatybook.books.uploading.trial import Trial
from treatybook.core.problems import Problem, Refused
from treatybook.core.text import as_label
from treatybook.web.forms import Input
from treatybook.web.office.sent import Sent
from treatybook.web.office.uploads import wording

_NAMES = {"facultative": "Facultative cessions", "offers": "Facultative offers", "figures": "Reported figures"}
KIND_NAMES = {kind.name: _NAMES.get(kind.name) or as_label(kind.name) for kind in KINDS}
_KINDS = {"": "Tell from each file", **KIND_NAMES, LISTING: "A full in-force listing"}
_MOST_FILES = 50
_TICKS = {
    "suspend": (wording.SUSPEND, "The sound rows are stored, and the others wait in suspense to be mended."),
    "amend": (wording.AMEND, "A row may change a record that is in the books. You are shown each change first."),
    "opening": (wording.OPENING, "What is dated before the accounts start joins the opening position, unbilled."),
    "revert": (wording.REVERT, "A row may put back what another file has since corrected."),
}


def _ticks(batch: Batch, *names: str) -> list[Input]:
    return [Input(name, _TICKS[name][0], "checkbox", "yes" * getattr(batch, name), _TICKS[name][1]) for name in names]


def _what(kind: str, day: date | None) -> list[Input]:
    return [
        Input("kind", "What the files hold", "choice", kind, choices=_KINDS),
        Input("listed_on", wording.LISTED_ON, "date", str(day or ""), "Only for a full in-force listing."),
    ]


def first_inputs(kind: str) -> list[Input]:
    return [
        *_what(kind if kind in _KINDS else "", None),
        *_ticks(Batch("", {}, suspend=True), "suspend", "amend", "opening"),
    ]


def inputs(trial: Trial) -> list[Input]:
    batch = trial.batch
    limit = Input("max_suspended", wording.MOST_BAD, "number", str(batch.max_suspended), "One is always allowed.")
    if batch.listed_on:
        limit = Input("max_ended", wording.MOST_ENDED, "number", str(batch.max_ended), "In case it was cut short.")
    kinds = [
        Input(
            name,
            f"{label} holds",
            "choice",
            batch.kinds.get(label, ""),
            "Guess: from its columns." * (label in batch.guessed),
            choices={"": "As above, or as its name says", **KIND_NAMES},
        )
        for name, label in _files(trial).items()
    ]
    what = _what(LISTING if batch.listed_on else batch.kind, batch.listed_on)
    return [*what, limit, *kinds, *_ticks(batch, *_TICKS)]


def _files(trial: Trial) -> dict[str, str]:
    """Those that may each have a kind of their own, by the names of their inputs."""
    labels = list(trial.files)[:_MOST_FILES]
    is_asked = not trial.batch.listed_on and (len(labels) > 1 or trial.batch.kinds)
    return {f"kind-{at}": label for at, label in enumerate(labels, 1) if is_asked}


def answered(batch: Batch, sent: Sent, trial: Trial | None = None) -> Batch:
    problems: list[Problem] = []

    def wrong(name: str, message: str, remedy: str) -> None:
        problems.append(Problem(message, remedy, column=name, value=sent[name] or None))

    def percentage(name: str) -> Decimal:
        text = sent[name].removesuffix("%").strip().replace(",", ".")
        if re.fullmatch(r"[0-9]{1,3}(\.[0-9]{1,6})?", text) and Decimal(text) <= 100:
            return Decimal(text)
        if text:
            wrong(name, "is not a percentage", "Give a number from 0 to 100.")
        return Decimal(getattr(batch, name))

    kind, day, files = sent["kind"], None, _files(trial) if trial else {}
    for name in ("kind", *files):
        if sent[name] not in (_KINDS if name == "kind" else ("", *KIND_NAMES)):
            wrong(name, "is not a kind of file", "Choose from the list.")
    with suppress(ValueError):
        day = (
            date.fromisoformat(sent["listed_on"])
            if re.fullmatch(r"(19|2\d)\d\d-\d\d-\d\d", sent["listed_on"])
            else None
        )
    if sent["listed_on"] and not day:
        wrong("listed_on", "is not a date", "Write it as 2025-12-31.")
    elif day and day > date.today():
        wrong("listed_on", "has not come yet", "Give the day on which the listed policies were in force.")
    elif kind == LISTING and not day:
        wrong("listed_on", "A listing needs its date", "Give the day on which the listed policies were in force.")
    elif day and kind != LISTING:
        wrong(
            "listed_on", "is only for a listing", "Say that the files hold a full in-force listing, or leave it empty."
        )
    limits = percentage("max_suspended"), percentage("max_ended")
    if problems:
        raise Refused(problems)
    kind = "" if day else kind
    kinds = {**batch.kinds, **{label: sent[name] for name, label in files.items() if name in sent.values}}
    guessed = frozenset(label for label in batch.guessed if kinds[label] == batch.kinds[label])
    # What is said of all the files takes the place of a guess.
    kinds = {label: one for label, one in kinds.items() if one and not ((kind or day) and label in guessed)}
    is_same = (kind, kinds, bool(day)) == (batch.kind, batch.kinds, bool(batch.listed_on))
    return replace(
        batch,
        kind=kind,
        kinds=kinds,
        guessed=guessed.intersection(kinds),
        mapped=batch.mapped if is_same else frozenset(),
        listed_on=day,
        suspend=sent.ticked("suspend"),
        amend=sent.ticked("amend"),
        opening=sent.ticked("opening"),
        revert=sent.ticked("revert"),
        max_suspended=limits[0],
        max_ended=limits[1],
    )
