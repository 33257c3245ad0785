"""The last look at written terms: what they say, what they change, and a trial; and then storing them."""

from dataclasses import replace

from treatybook.books.drafting import usual
from treatybook.books.drafting.documents import name_of
from treatybook.books.drafting.drafts import accept, carried_over, checked, terms_at
from treatybook.books.drafting.keys import name_of_place
from treatybook.books.drafting.placing import beside_slots, is_ours, on_a_page
from treatybook.books.drafting.slots import TermsForm, value_at
from treatybook.books.drafting.storing import changed_since
from treatybook.books.drafting.text import content_of
from treatybook.books.drafting.wording import in_words
from treatybook.books.load.amending.changes import setting_changes
from treatybook.books.load.amending.settings import settings_of
from treatybook.books.load.report import LoadReport
from treatybook.core.problems import Refused
from treatybook.store.terms import last_source_key
from treatybook.terms.company import Company
from treatybook.terms.treaty import Treaty
from treatybook.web.forms import Button, Form, Prose
from treatybook.web.office.desk import Desk
from treatybook.web.office.pages import Pages
from treatybook.web.office.rules import ADMIN
from treatybook.web.office.sent import Done, Sent, Shown
from treatybook.web.office.terms import effects, trial, waiting
from treatybook.web.office.terms.writing import TEXT, UNSTORED
from treatybook.web.page import Block, Link, Page, Table, url
from treatybook.web.parameters import Parameters, Text

pages = Pages()
_REVIEW = "/setup/review"


class Kept(Parameters):
    draft: Text


def read_back(terms: Company | Treaty) -> Table:
    rows = [{"topic": topic, "terms": told} for topic, told in in_words(terms).items()]
    return Table("terms", rows, title="The terms in plain words")


def _form_for(terms: Company | Treaty) -> TermsForm:
    return (usual.treaty_form if isinstance(terms, Treaty) else usual.company_form)(content_of(terms), False)


def _labels(*versions: Company | Treaty | None) -> dict[str, str]:
    labels = {}
    for terms in (one for one in versions if one is not None):
        for slot in _form_for(terms).slots():
            is_own = not slot.row and slot.group.startswith(("Allowances", "Profit"))
            label = f"{slot.group.removesuffix(', if any')}: {slot.ask.label}" if is_own else slot.ask.label
            if not slot.row:
                labels[slot.name] = label
                for number in range(len(getattr(terms, "amendments", ()))):
                    labels[name_of_place(("amendments", number, *slot.place))] = f"Amendment {number + 1}: {label}"
    return labels


def _defaults(terms: Company | Treaty | None) -> dict[str, str]:
    if terms is None:
        return {}
    form = _form_for(terms)
    return {
        slot.name: str(slot.key.default).lower()
        for slot in form.slots()
        if slot.key.default is not None and value_at(form.content, slot.place) is None
        if not (slot.row or slot.name.startswith("profit_commission.")) or value_at(form.content, slot.place[:-1])
    }


@pages.page(_REVIEW, ADMIN)
def review(desk: Desk, asked: Kept) -> Page:
    """Terms that were checked and are not yet stored."""
    found = waiting.written(desk, asked.draft)
    draft, terms, report = found.draft, found.draft.terms(), found.report
    name = kind, company, code = name_of(terms)
    with desk.reading() as connection:
        conflicts = changed_since(connection, [name], draft.seen)
        before, now = (terms_at(connection, name, source) for source in (draft.seen, last_source_key(connection)))
    labels, blocks = _labels(before, terms, now), list[Block]()
    if conflicts or report is None:
        blocks += [Prose("conflict", [f"{one.message}." for one in conflicts], style="bad")]
        blocks += _overtaken(before, terms, now, labels) if draft.changes else []
    else:
        blocks += [Prose("warnings", _warnings(report, terms), style="notice")]
        blocks += [effects.changes(report, labels, _defaults(before), _defaults(terms))]
        blocks += effects.restatements(report)
    blocks.append(read_back(terms))
    if report and not conflicts and report.added + report.amended:
        blocks.append(Form("save", [Button("save", f"Save the {kind}")]))
    elif report and not conflicts:
        blocks.insert(0, Prose("same", ["These are the terms that are stored, so there is nothing to save."]))
    if isinstance(terms, Treaty):
        blocks += trial.forms(desk, terms)
    actions = [Link("Go back and edit", found.back(asked.draft))]
    actions += [Link("Edit as text", url(TEXT, draft=asked.draft))] * (found.page != TEXT)
    title = f"Check {'the change to' if draft.changes else 'the new'} {kind} {code}"
    return Page(title, f"Ceded by {company}." * (kind == "treaty"), blocks=blocks, actions=actions)


def _warnings(report: LoadReport, terms: Company | Treaty) -> list[str]:
    slots = {slot.name: slot for slot in _form_for(terms).slots()}
    placed = beside_slots(report.warnings[:20], list(slots.values()), {name: name for name in slots})
    labels = {name: "" if slot.row else slot.ask.label for name, slot in slots.items()} | {"treaty.code": ""}
    return [str(replace(one, column=labels.get(one.column, one.column))) for one in placed]


def _overtaken(
    before: Company | Treaty | None, ours: Company | Treaty, now: Company | Treaty | None, labels: dict[str, str]
) -> list[Block]:
    blocks: list[Block] = []
    for name, title, after in (("theirs", "What they changed", now), ("changes", "What you are changing", ours)):
        if before and after:
            changed = [setting_changes("", "", "", settings_of(before), settings_of(after), "")]
            table = effects.changes(LoadReport(changed=changed), labels, _defaults(before), _defaults(after))
            blocks.append(replace(table, name=name, title=title))
    return [*blocks, Form("save", [Button("carry", "Make my change to the terms as they are now")])]


def _plainly(refused: Refused) -> Refused:
    return Refused(replace(one, file="") if is_ours(one) else one for one in map(on_a_page, refused.problems))


@pages.action(_REVIEW, "save", ADMIN, "Saving the terms", long=True)
def save(desk: Desk, asked: Kept, sent: Sent) -> Done:
    """Store the terms, unless somebody else has changed them meanwhile."""
    draft = waiting.written(desk, asked.draft).draft
    try:
        report = accept(desk.database, draft)
    except Refused as refused:
        raise _plainly(refused) from None
    waiting.drop(desk, asked.draft)
    kind, _, code = name_of(draft.terms())
    said = f"is saved, as load {report.load}" if report.load else "is as it was"
    return Done(f"{kind.capitalize()} {code} {said}.", "/setup", effects.after_storing(report))


@pages.action(_REVIEW, "carry", ADMIN, "Checking the terms", long=True)
def carry(desk: Desk, asked: Kept, sent: Sent) -> Done:
    """Make the same change to the terms as somebody else has left them, and check that."""
    found = waiting.written(desk, asked.draft)
    try:
        draft = carried_over(desk.database, found.draft)
        report = checked(desk.database, draft)
    except Refused as refused:
        raise _plainly(refused) from None
    id = waiting.keep(desk, replace(found, draft=draft, report=report, page=TEXT, asked={}))
    return Done(f"The terms now have both changes. {UNSTORED}", url(_REVIEW, draft=id))


@pages.action(_REVIEW, "try", ADMIN, "Trying the treaty")
def try_it(desk: Desk, asked: Kept, sent: Sent) -> Shown:
    """Work the treaty out on the policy with a number, or on one that is described."""
    return Shown(trial.tried(desk, waiting.written(desk, asked.draft).draft, sent))
