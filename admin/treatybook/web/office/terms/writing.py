"""The forms in which a company, a treaty or an amendment is written, and the editor for a whole file."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from treatybook.books.drafting import usual
from treatybook.books.drafting.current import current_company, current_treaty
from treatybook.books.drafting.drafts import Draft, checked, terms_at
from treatybook.books.drafting.placing import beside_slots, beside_text
from treatybook.books.drafting.slots import Filled, TermsForm, value_at
from treatybook.books.drafting.text import Content, as_toml, content_of, text_of
from treatybook.core.problems import Problem, Refused, suggestion
from treatybook.core.text import counted, words
from treatybook.store.terms import last_source_key, table_keys
from treatybook.terms.treaty import Treaty
from treatybook.web.forms import Button, Form, Input
from treatybook.web.office.desk import Desk
from treatybook.web.office.pages import Pages
from treatybook.web.office.rules import ADMIN
from treatybook.web.office.sent import Done, Sent
from treatybook.web.office.terms import waiting
from treatybook.web.office.terms.inputs import inputs_of
from treatybook.web.office.terms.waiting import Written
from treatybook.web.page import Link, Page, url
from treatybook.web.parameters import Parameters, Text

pages = Pages()
COMPANY, TREATY, AMENDMENT, TEXT = "/setup/company", "/setup/treaty", "/setup/amendment", "/setup/text"
UNSTORED = "Nothing is stored yet."
_CHECK = Button("check", "Check the terms")
_BUTTONS = (_CHECK, Button("rows", "More rows", "plain"), Button("text", "Continue as text", "plain"))
_LENGTH, _FIRST = "books_kept", "company.accounts_from"
_MORE_ROWS = 6
_CORRECTS = "A change here corrects the terms from the start, so it may restate closed periods."


class Whose(Parameters):
    company: Text | None = None
    draft: Text | None = None


class Which(Whose):
    treaty: Text | None = None


class WhichTreaty(Which):
    company: Text
    template: Text | None = None


class StoredTreaty(Which):
    company: Text
    treaty: Text


def _address(asked: Whose) -> dict[str, str]:
    return asked.model_dump(exclude_none=True, exclude={"draft"})


def _started(desk: Desk, page: str, asked: Whose, sent: Sent | None = None) -> Draft:
    """What a form starts from: a draft; or else a template, or the stored terms as they were when it was shown."""
    if asked.draft:
        found = waiting.written(desk, asked.draft)
        if page != TEXT and (found.page, found.asked) != (page, _address(asked)):
            raise waiting.gone()
        return found.draft
    company, treaty = asked.company, getattr(asked, "treaty", None)
    with desk.reading() as connection:
        seen = last_source_key(connection)
        if sent is not None:
            seen = _seen(sent, seen)
        if company is None:
            return Draft("" if page == TEXT else as_toml(usual.new_company()), seen)
        desk.company_key(connection, company)
        if page == TREATY and not treaty:
            return Draft(as_toml(_template(asked).content(company)), seen)
        now = current_treaty(connection, company, treaty) if treaty else current_company(connection, company)
        name = ("treaty" if treaty else "company", company, treaty or company)
        terms = (sent and terms_at(connection, name, seen)) or now
    return Draft(as_toml(usual.with_amendment(content_of(terms))) if page == AMENDMENT else text_of(terms), seen, name)


def _seen(sent: Sent, latest: int) -> int:
    if not (sent["seen"].isascii() and sent["seen"].isdigit() and len(sent["seen"]) < 12):
        raise Refused(
            "The form does not say which terms it was showing", "Open the page again, and send it from there."
        )
    return min(int(sent["seen"]), latest)


def _template(asked: Whose) -> usual.Start:
    name = getattr(asked, "template", None) or next(iter(usual.STARTS))
    if name not in usual.STARTS:
        raise Refused(Problem("is not a template", suggestion(name, usual.STARTS), value=name, kind="absent"))
    return usual.STARTS[name]


def _form_of(desk: Desk, page: str, asked: Whose, draft: Draft) -> TermsForm:
    if page == AMENDMENT:
        form = usual.amendment_form(draft.content())
    else:
        form = (usual.company_form if page == COMPANY else usual.treaty_form)(draft.content(), draft.changes is None)
    wants_rows = asked.draft and waiting.written(desk, asked.draft).wants_rows
    return replace(form, spare_rows=_MORE_ROWS) if wants_rows else form


def _form(desk: Desk, page: str, asked: Whose, draft: Draft, now: Content | None = None) -> Form:
    form = _form_of(desk, page, asked, draft)
    with desk.reading() as connection:
        inputs = list(inputs_of(form, table_keys(connection, last_source_key(connection)), now))
    if page == COMPANY and draft.changes is None:
        first = str(value_at(form.content, ("company", "accounts_from")) or "Q")
        lengths, at = {"quarter": "Quarterly", "month": "Monthly"}, [one.name for one in inputs].index(_FIRST)
        length = "quarter" if "Q" in first.upper() else "month"
        inputs.insert(at, Input(_LENGTH, "Books are kept", "choice", length, choices=lengths, group=inputs[0].group))
    told = ("company.code", "treaty.code", "treaty.company", "treaty.basis")
    others = ["layout" if name.startswith("layout.") else name for name in form.unshown() if name not in told]
    others = [words(name.removeprefix("company.").removesuffix("_pct")).replace(".", ": ") for name in others]
    note = "Only what is marked * is needed. To remove a row, empty it."
    if page == AMENDMENT:
        note = "Fill in only what changes. Whatever is left empty stays as it is."
    elif others:
        note += f" These terms are not in this form, and are kept as they are: {', '.join(dict.fromkeys(others))}."
    return Form("terms", _BUTTONS, inputs, note=note, hidden={"seen": str(draft.seen)})


@pages.page(COMPANY, ADMIN)
def company(desk: Desk, asked: Whose) -> Page:
    """The form for a new company, or for the terms of one."""
    draft = _started(desk, COMPANY, asked)
    form = _form(desk, COMPANY, asked, draft)
    if asked.company is None:
        return Page("Set up a company", "The ceding company, whose policies are reinsured.", blocks=[form])
    lead = f"{_CORRECTS} To change the retention for new policies only, end the old row and add a new one."
    consent = Link("Consent to turning approval off", url("/period/approval", company=asked.company))
    is_on = bool(value_at(draft.content(), ("company", "approval")))
    return Page(f"Change company {asked.company}", lead, blocks=[form], actions=[consent] * is_on)


@pages.page(TREATY, ADMIN)
def treaty(desk: Desk, asked: WhichTreaty) -> Page:
    """The form for a new treaty from a template, or for the terms of one."""
    draft = _started(desk, TREATY, asked)
    form = _form(desk, TREATY, asked, draft)
    if not asked.treaty:
        start, lacking = _template(asked), Link("Add a rate table", "/setup/table")
        lead = f"{start.title}. {start.says}"
        return Page(f"Write a treaty for {asked.company}", lead, blocks=[form], actions=[lacking])
    count = len(draft.content().get("amendments", ()))
    return Page(
        f"Change treaty {asked.treaty}",
        f"{_CORRECTS} For new terms that were agreed from a date, amend the treaty.",
        blocks=[form],
        actions=[Link("Amend from a date", url(AMENDMENT, company=asked.company, treaty=asked.treaty))],
        notices=[f"These are the terms as first written, before its {counted(count, 'amendment')}."] * bool(count),
    )


@pages.page(AMENDMENT, ADMIN)
def amendment(desk: Desk, asked: StoredTreaty) -> Page:
    """The form for a change to a treaty from a date."""
    draft = _started(desk, AMENDMENT, asked)
    with desk.reading() as connection:
        now = _as_amended(current_treaty(connection, asked.company, asked.treaty))
    lead = "The terms before that date stay as they were."
    return Page(f"Amend treaty {asked.treaty} from a date", lead, blocks=[_form(desk, AMENDMENT, asked, draft, now)])


def _as_amended(terms: Treaty) -> Content:
    latest = terms.editions()[-1]
    sections = {name: section for name, section in latest if hasattr(section, "model_fields_set")}
    whole = {name: one.model_copy(update=dict(one)) for name, one in sections.items()}
    return {name: content_of(one) for name, one in whole.items()}


@dataclass(frozen=True)
class _Typed:
    form: TermsForm
    filled: Filled
    draft: Draft

    def placed(self, problems: list[Problem], sent: Sent) -> list[Problem]:
        slots = [replace(slot, text=sent.values.get(slot.name, slot.text)) for slot in self.form.slots()]
        return beside_slots(problems, slots, self.filled.names)


def _typed(desk: Desk, page: str, asked: Whose, sent: Sent) -> _Typed:
    start = _started(desk, page, asked, sent)
    form = _form_of(desk, page, asked, start)
    filled = form.filled(sent.values)
    content = filled.content
    first = value_at(content, ("company", "accounts_from"))
    if first and sent[_LENGTH] and ("Q" in str(first).upper()) != (sent[_LENGTH] == "quarter"):
        kept, example = ("quarter", "2025Q1") if sent[_LENGTH] == "quarter" else ("month", "2025-01")
        remedy = f"Write such as {example}, or change how the books are kept."
        filled.problems.append(Problem(f"is not a {kept}", remedy, column=_FIRST, value=str(first)))
    # A file is read more easily with its sections in the usual order.
    order = [field.alias or name for name, field in form.file.model_fields.items()]
    content = {key: content[key] for key in order if key in content}
    return _Typed(form, filled, replace(start, text=as_toml(content)))


def _reviewed(desk: Desk, new: Written) -> Done:
    """A change that another has overtaken goes to the review too, which says so and offers to carry it over."""
    try:
        new = replace(new, report=checked(desk.database, new.draft))
    except Refused as refused:
        if not (new.draft.changes and refused.problems[0].kind == "conflict"):
            raise
    said = "The terms have no errors." if new.report else "Your change is kept as a draft."
    return Done(f"{said} {UNSTORED}", url("/setup/review", draft=waiting.keep(desk, new)))


def _check(page: str, desk: Desk, asked: Whose, sent: Sent) -> Done:
    given = _typed(desk, page, asked, sent)
    problems = given.filled.problems
    try:
        if not problems:
            return _reviewed(desk, Written(given.draft, page, _address(asked)))
        given.draft.terms()
    except Refused as refused:
        # A value that could not be read is not missing as well, and nor is what follows from its absence.
        told = {one.column for one in problems}
        further = [one for one in given.placed(refused.problems, sent) if one.column not in told]
        problems = problems + [one for one in further if not told or one.message == "This is needed" or one.value]
    raise Refused(problems)


def _kept(page: str, desk: Desk, asked: Whose, sent: Sent) -> tuple[Written, str]:
    given = _typed(desk, page, asked, sent)
    if given.filled.problems:
        raise Refused(given.filled.problems)
    new = Written(given.draft, page, _address(asked), wants_rows=True)
    return new, waiting.keep(desk, new)


def _more_rows(page: str, desk: Desk, asked: Whose, sent: Sent) -> Done:
    new, id = _kept(page, desk, asked, sent)
    return Done(f"There are empty rows after those that you have filled in. {UNSTORED}", new.back(id))


def _as_text(page: str, desk: Desk, asked: Whose, sent: Sent) -> Done:
    return Done(f"Here is what you had typed, as text. {UNSTORED}", url(TEXT, draft=_kept(page, desk, asked, sent)[1]))


def _add_action(page: str, asks: type[Whose], name: str, doing: str, work: Callable[..., Done]) -> None:
    def act(desk: Desk, asked: Any, sent: Sent) -> Done:
        return work(page, desk, asked, sent)

    act.__annotations__["asked"] = asks
    pages.action(page, name, ADMIN, doing, long=name == "check")(act)


for _page, _asks in ((COMPANY, Whose), (TREATY, WhichTreaty), (AMENDMENT, StoredTreaty)):
    _add_action(_page, _asks, "check", "Checking the terms", _check)
    _add_action(_page, _asks, "rows", "Adding rows", _more_rows)
    _add_action(_page, _asks, "text", "Writing the terms as text", _as_text)


@pages.page(TEXT, ADMIN)
def text(desk: Desk, asked: Which) -> Page:
    """The editor for the whole of a company's or a treaty's file."""
    draft = _started(desk, TEXT, asked)
    about = (
        "Each line is a key, an equals sign and a value, under the [section] that it belongs to. Put words in double "
        "quotes. Write a number as 250_000, 25% as 25, and a date as 2025-12-31. Comments after a # are not kept."
    )
    box = Input("text", "The terms", "code", draft.text or "\n" * 16, about, required=True)
    title, lead = "Write terms as text", "Type or paste the whole of a new company's or a new treaty's file."
    if draft.changes:
        title, lead = "Change {0} {2} as text".format(*draft.changes), "Every term is here, and any can be changed."
    keys = [Link(f"Every term of a {kind}", url("/setup/keys", of=kind)) for kind in ("company", "treaty")]
    return Page(title, lead, blocks=[Form("terms", [_CHECK], [box], hidden={"seen": str(draft.seen)})], actions=keys)


@pages.action(TEXT, "check", ADMIN, "Checking the terms", long=True)
def check_text(desk: Desk, asked: Which, sent: Sent) -> Done:
    """Check the text, and keep it for the page that stores it."""
    draft = replace(_started(desk, TEXT, asked, sent), text=sent.values.get("text", "").removeprefix("\ufeff"))
    try:
        return _reviewed(desk, Written(draft, TEXT, {}))
    except Refused as refused:
        raise Refused(beside_text(refused.problems, "text")) from None
