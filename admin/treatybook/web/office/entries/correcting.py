"""One record: how it stands, how it came to, and correcting or withdrawing it."""

from collections import defaultdict
from dataclasses import replace
from decimal import Decimal

from treatybook.books.entering import entries
from treatybook.books.entering.entries import Entered
from treatybook.books.entering.records import Record, Records, Texts
from treatybook.books.load.kinds import CLAIMS, PAYMENTS, POLICIES
from treatybook.books.load.typed import TYPED
from treatybook.core.problems import Problem, Refused
from treatybook.store.undo import source_of
from treatybook.web.forms import Button, Form, Prose
from treatybook.web.office.desk import Desk
from treatybook.web.office.entries import forms
from treatybook.web.office.entries.asking import Asked, address, opened
from treatybook.web.office.entries.entering import warnings
from treatybook.web.office.entries.listing import listing, next_status
from treatybook.web.office.entries.showing import SEEN, note_shown, was_shown
from treatybook.web.office.entries.wording import OWN_ID, WORDS
from treatybook.web.office.pages import Pages
from treatybook.web.office.rules import CLERK, VIEWER
from treatybook.web.office.sent import Done, Sent, Shown
from treatybook.web.office.uploads.outcome import restatements
from treatybook.web.page import Block, Link, Page, Row, Table, url

pages = Pages()

_VOID, _VERSION = "void", "_version"
_STORE = "Store the correction"
# A policy's number is changed by a transaction, which keeps its history.
_FIXED = {POLICIES.name: ("policy_id", "coverage_id")}


def _labelled(records: Records, values: dict[str, str]) -> dict[str, str]:
    words = WORDS[records.kind.name]
    said = forms.shown(words, values, records.fields)
    return {words.label(name) + " (second life)" * name.endswith("_2"): text for name, text in said.items()}


@pages.page("/entry", VIEWER)
def entry(desk: Desk, asked: Asked) -> Page:
    """The record whose key the address gives, with each of its versions."""
    costing = [Button("cost", "Work out what it costs", "plain")] * (not _is_small(desk))
    with opened(desk, asked) as (records, programme):
        words, kind, company = WORDS[records.kind.name], records.kind, records.company.code
        naming = records.tidied(asked.columns())
        if (one := records.find(naming)) is None:
            remedy = "If it was entered, its load may have been undone."
            raise Refused(Problem(f"The books of {company} have no such {words.noun}", remedy, kind="absent"))
        values, load = one.values, entries.loaded(records.connection, one.source_key).load
        facts: Row = {"company": company, **{label: text for label, text in _labelled(records, values).items() if text}}
        actions = [Link("Enter another", url("/enter", company=company, kind=kind.name))]
        # Undoing a file's load would take back all its other records too.
        if source_of(records.connection, one.source_key).place.startswith(TYPED):
            actions.insert(0, Link(f"Undo load {load}", url("/undo", load=load)))
        if policy := values.get("policy_id"):
            facts[words.label("policy_id")] = Link(policy, url("/policy", company=company, policy=policy))
        if kind is PAYMENTS:
            actions.append(Link("Balances", url("/balances", company=company)))
        blocks: list[Block] = []
        if one.void:
            again = {
                name: text
                for name, text in values.items()
                if name in Asked.model_fields and name not in ("name", "cause", "note", "reason")
            }
            actions.append(
                Link("Enter it again", url("/enter", company=company, kind=kind.name, **again | records.naming(values)))
            )
        else:
            hidden, noun = {SEEN: one.seen, _VERSION: str(one.source_key)}, "status" if kind is CLAIMS else words.noun
            inputs = forms.inputs(records, programme, values, _FIXED.get(kind.name, ()))
            inputs = [replace(it, help="") if it.help == OWN_ID else it for it in inputs]
            blocks = [
                Form(
                    "correct",
                    [Button("review", "Review the correction"), *costing, Button("confirm", _STORE, "plain")],
                    inputs,
                    f"Correct this {noun}",
                    hidden=hidden,
                    folded=True,
                ),
                Form(
                    "withdraw",
                    [Button("review", "Review the withdrawal", "plain")],
                    (),
                    f"Withdraw (void) this {noun}",
                    "It then counts as if it had never been loaded. Its history is kept.",
                    hidden | {_VOID: "yes"},
                    True,
                ),
            ]
        if kind is CLAIMS and (statuses := records.statuses(values)):
            actions.insert(0, Link("Enter its next status", next_status(records, one)))
            blocks.append(replace(listing(records, statuses, "The claim's statuses"), hidden=("then",)))
        blocks.append(_history(desk, records, records.history(naming)))
        lead = "It is withdrawn, and counts for nothing." if one.void else "As it stands in the books."
        named = ", ".join(filter(None, records.naming(values).values()))
        return Page(f"{words.noun.capitalize()}: {named}", lead, facts, blocks, actions=actions)


def _history(desk: Desk, records: Records, versions: list[Record]) -> Table:
    rows: list[Row] = []
    for before, one in zip([None, *versions], versions, strict=False):
        load = entries.loaded(records.connection, one.source_key)
        said = ["Withdrawn"] if one.void else ["Added"] if before is None else ["Restored"] * before.void
        if before and not one.void:
            said += [
                f"{row['what']} was {row['before'] or 'empty'}"
                for row in _differences(records, before.values, one.values)
            ]
        path = load.path if desk.user.scope.is_whole else entries.file_name(load.path)
        link = Link(str(load.load), url("/undo", load=load.load))
        rows.append(
            {
                "load": link,
                "loaded_at": load.loaded_at,
                "loaded_by": load.loaded_by,
                "source": path,
                "change": "; ".join(said),
            }
        )
    return Table("history", rows[::-1], note="Times are UTC.")


def _differences(records: Records, before: dict[str, str], after: dict[str, str] | None) -> list[Row]:
    old, new = _labelled(records, before), _labelled(records, after or {})
    return [{"what": name, "before": old[name], "after": new[name]} for name in old if old[name] != new[name]]


def _corrected(desk: Desk, asked: Asked, sent: Sent, keep: bool, priced: bool = False) -> tuple[Records, Entered]:
    with opened(desk, asked) as (records, _):
        kind = records.kind.name
    given = {name: text for name, text in sent.values.items() if name not in _FIXED.get(kind, ())}
    with forms.in_a_forms_words():
        typed = None if sent.ticked(_VOID) else forms.signed(WORDS[kind], given)
        code = records.company.code
        try:
            return records, entries.correct(desk.database, code, kind, asked.columns(), typed, sent[SEEN], keep, priced)
        except Refused as refused:
            raise Refused([*refused.problems, *_since(desk, asked, sent, typed)]) from None


def _since(desk: Desk, asked: Asked, sent: Sent, typed: Texts | None) -> list[Problem]:
    """What has been changed since the form was opened, each beside its field."""
    with opened(desk, asked) as (records, _):
        versions, words = records.history(records.tidied(asked.columns())), WORDS[records.kind.name]
        was = next((one for one in versions if str(one.source_key) == sent[_VERSION]), None)
        if was is None or was is versions[-1]:
            return []
        if versions[-1].void:
            # Its form is gone, and with it what was typed.
            own = _differences(records, was.values, {**was.values, **(typed or {})})
            return [Problem(f"You had changed “{row['what']}” to {row['after'] or 'empty'}") for row in own]
        old, new = (forms.shown(words, one.values, records.fields) for one in (was, versions[-1]))
    return [
        Problem(
            f"“{words.label(name)}” was changed from {old[name] or 'empty'} to {new[name] or 'empty'}",
            "The form still has yours. To keep their change, put it in." * (typed is not None),
            column=name,
        )
        for name in old
        if old[name] != new[name]
    ]


def _balances_moved(entered: Entered) -> list[str]:
    moved = defaultdict[str, Decimal](Decimal)
    for values, sign in ((entered.before, 1), (entered.after, -1)):
        if values:
            moved[f"{values['treaty']} with {values['reinsurer']}"] += sign * Decimal(values["amount"])
    said = [
        f"The balance of {account} would move by {abs(amount):,} in {'their' if amount > 0 else 'our'} favour."
        for account, amount in moved.items()
        if amount
    ]
    return [*said, "A payment can change interest for late payment, but not a statement that is closed."]


def _reviewed(desk: Desk, asked: Asked, sent: Sent, priced: bool, first: str = "") -> Shown:
    records, entered = _corrected(desk, asked, sent, keep=False, priced=priced)
    report, notes = entered.report, list[str]()
    report.dry_run = True
    if records.kind is PAYMENTS:
        report.restatements[:] = [one for one in report.restatements if one.accounts != []]
        notes = _balances_moved(entered)
    note_shown(desk, asked, sent)
    # A correction is stored from its own form, so that what is stored is what the fields then hold.
    last: Block = Prose("unstored", [f"Nothing is stored yet. If this is right, click “{_STORE}” above."])
    if not entered.after:
        buttons = [Button("confirm", "Withdraw it", "danger")]
        buttons += [Button("cost", "Work out what it costs", "plain")] * (not priced)
        typed = {name: sent[name] for name in (SEEN, _VERSION, _VOID)}
        last = Form("confirm", buttons, note="Nothing is stored yet.", hidden=typed)
    return Shown(
        [
            Prose("unreviewed", [first] * bool(first), style="notice"),
            Table("changes", _differences(records, entered.before or {}, entered.after), title="What would change"),
            *restatements(report),
            Prose("warnings", [*notes, *warnings(entered)], style="notice"),
            last,
        ]
    )


@pages.action("/entry", "review", CLERK, "Working out the change")
def review(desk: Desk, asked: Asked, sent: Sent) -> Shown:
    """Show the record before and after. In a large book, what that costs is worked out only on request."""
    return _reviewed(desk, asked, sent, _is_small(desk))


def _is_small(desk: Desk) -> bool:
    with desk.visit() as visit:
        return not visit.is_large


@pages.action("/entry", "cost", CLERK, "Working out the cost", long=True)
def cost(desk: Desk, asked: Asked, sent: Sent) -> Shown:
    """The same, with what the next close would post for it."""
    return _reviewed(desk, asked, sent, priced=True)


@pages.action("/entry", "confirm", CLERK, "Storing the change")
def confirm(desk: Desk, asked: Asked, sent: Sent) -> Done | Shown:
    """Store the values that are sent, or with `void` withdraw the record. `_seen` is the one that its page gave."""
    if not sent.ticked(_VOID) and not was_shown(desk, asked, sent):
        first = "That was not stored, since these values had not been reviewed. Here is their review."
        return _reviewed(desk, asked, sent, _is_small(desk), first)
    records, entered = _corrected(desk, asked, sent, keep=True)
    did = "corrected" if entered.after else "withdrawn"
    restated = [
        f"Closed periods stay as sent, and the close of {one.posted_by} posts any difference."
        for one in entered.report.restatements
    ]
    message = f"The {WORDS[records.kind.name].noun} is {did}, as load {entered.report.load}."
    return Done(message, address(records, entered.after or entered.before or {}), [*restated, *warnings(entered)])
