"""What each user was last shown, so that what they agree to is what they saw."""

import hashlib
import json

from treatybook.books.entering.entries import CONFIRMED
from treatybook.web.office.desk import Desk, Office
from treatybook.web.office.entries.asking import Asked
from treatybook.web.office.sent import Sent

SEEN = "_seen"


def _last_shown(_: Office) -> dict[str, str]:
    return {}


def _digest(asked: Asked, sent: Sent) -> str:
    typed = {name: sent[name] for name in sent.values if name == SEEN or not name.startswith(("_", CONFIRMED))}
    return hashlib.sha256(json.dumps([asked.model_dump(), typed], sort_keys=True).encode()).hexdigest()


def note_shown(desk: Desk, asked: Asked, sent: Sent) -> None:
    desk.office.part(_last_shown)[desk.user.name] = _digest(asked, sent)


def was_shown(desk: Desk, asked: Asked, sent: Sent) -> bool:
    """A program sends no form's name, and answers for its own values."""
    return not sent["_form"] or desk.office.part(_last_shown).get(desk.user.name) == _digest(asked, sent)
