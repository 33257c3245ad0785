"""A company's approvals, and the second person's consent that turning approval off needs."""

from treatybook.books import approval
from treatybook.web.forms import Button, Form, Prose
from treatybook.web.office.desk import Desk
from treatybook.web.office.pages import Pages
from treatybook.web.office.periods.standing import Standing
from treatybook.web.office.rules import APPROVER, VIEWER
from treatybook.web.office.sent import Done, Sent
from treatybook.web.page import Block, Page, Table, rows_of
from treatybook.web.parameters import Parameters, Text

pages = Pages()
_SHOWN = 100


class Whose(Parameters):
    company: Text


@pages.page("/period/approval", VIEWER)
def approvals(desk: Desk, asked: Whose) -> Page:
    """The latest approvals, and whether an approver has consented to turning approval off."""
    with desk.reading() as connection:
        required = Standing.of(desk, connection, asked.company).approval.required
        rows = rows_of(approval.approvals(connection, asked.company).take(slice(-_SHOWN, None)))[::-1]
        given = approval.consent(connection, asked.company)
    blocks: list[Block] = [Table("approvals", rows, "Nothing has been approved yet.", "", hidden=("company",))]
    title, then = "Turning approval off", "another person, an admin, can turn it off under Set up"
    if required and given:
        blocks.append(Prose("consent", [f"{given.given_by} consented on {given.given_at[:10]}, so {then}."], title))
        blocks.append(Form("refuse", [Button("refuse", "Withdraw the consent", "plain")]))
    elif required:
        blocks.append(Prose("consent", [f"It takes two people. Once an approver has consented, {then}."], title))
        blocks.append(Form("allow", [Button("allow", "Consent to turning approval off", "plain")]))
    lead = f"{asked.company} {'closes only on' if required else 'can close without'} an approval."
    return Page(f"Approvals: {asked.company}", lead, blocks=blocks)


@pages.action("/period/approval", "allow", APPROVER, "Recording the consent")
def allow(desk: Desk, asked: Whose, sent: Sent) -> Done:
    approval.consent_to_turn_off(desk.database, asked.company, desk.user)
    return Done("Your consent is recorded.")


@pages.action("/period/approval", "refuse", APPROVER, "Withdrawing the consent")
def refuse(desk: Desk, asked: Whose, sent: Sent) -> Done:
    approval.withdraw_consent(desk.database, asked.company, desk.user)
    return Done("The consent is withdrawn.")
