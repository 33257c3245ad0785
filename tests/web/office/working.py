"""Working the office's pages in tests, as a person with a browser would, but without one."""

import time
from contextlib import contextmanager
from html.parser import HTMLParser

from fastapi.testclient import TestClient

from treatybook.books.users import add_user, find_user, issue_token
from treatybook.store.database import Database
from treatybook.web.office.app import create_office
from treatybook.web.office.desk import Settings

PASSWORD = "an invented passphrase"


class Seen(HTMLParser):
    """A page: its `text`, `links` by their words, and `forms` by name. `problems` has those beside each input."""

    def __init__(self, client, response):
        super().__init__()
        self.client, self.response, self.status, self.url = client, response, response.status_code, response.url
        self.forms, self.links, self.problems, self._words = {}, {}, {}, []
        self._form = self._input = None
        self._open = []
        self.feed(response.text)
        self.text = " ".join("".join(self._words).split())

    def handle_starttag(self, tag, attrs):
        given = dict(attrs)
        self._words.append(" " * (tag != "a"))
        if tag == "form":
            self._form = self.forms[given.get("id") or given.get("action")] = {"values": {}, "buttons": {}} | given
            self._input = None
        elif tag in ("input", "select", "textarea") and self._form and "name" in given:
            self._input = given["name"] if given.get("type") != "hidden" else self._input
            unticked = given.get("type") == "checkbox" and "checked" not in given
            self._form["values"][given["name"]] = "" if unticked else given.get("value") or ""
        elif tag == "option" and "selected" in given:
            self._form["values"][self._input] = given["value"]
        if tag in ("a", "button", "textarea", "p"):
            self._open.append((tag, given, len(self._words)))

    def handle_endtag(self, tag):
        if self._open and self._open[-1][0] == tag:
            _, given, start = self._open.pop()
            words = "".join(self._words[start:])
            if tag == "a":
                self.links.setdefault(words.strip(), given["href"])
            elif tag == "button":
                self._form["buttons"][words] = given.get("formaction") or self._form["action"]
            elif tag == "textarea":
                self._form["values"][given["name"]] = words.removeprefix("\n")
            elif given.get("class") == "problem":
                self.problems.setdefault(self._input, []).append(words)

    def handle_data(self, data):
        self._words.append(data)

    def click(self, words):
        return Seen(self.client, self.client.get(self.links[words]))

    def press(self, button, form=None, /, files=None, **typed):
        """Send the form that has this button, with what it held and what is `typed`, and wait for the answer."""
        found = [one for name, one in self.forms.items() if button in one["buttons"] and form in (None, name)]
        assert len(found) == 1, (button, self.forms, self.text)
        assert set(typed) <= set(found[0]["values"]), found[0]["values"]
        response = self.client.post(found[0]["buttons"][button], data=found[0]["values"] | typed, files=files)
        while response.url.path == "/task" and response.status_code == 200:
            time.sleep(0.05)
            response = self.client.get(response.url)
        return Seen(self.client, response)


class Person:
    def __init__(self, app, token=None):
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        self.client = TestClient(app, base_url="http://127.0.0.1", headers=headers)

    def open(self, path, /, **parameters):
        return Seen(self.client, self.client.get(path, params=parameters or None))


class Server:
    def __init__(self, db, app):
        self.db, self.app, self.database, self.office = db, app, Database(db), app.state.office

    def person(self, name, role="admin", by_password=False, **confinement):
        """The user is added if they are new. A token is quicker than a password, and shows the same pages."""
        with self.database.reading() as connection:
            known = find_user(connection, name)
        if not known:
            add_user(self.database, name, role, PASSWORD, **confinement)
        if not by_password:
            return Person(self.app, issue_token(self.database, name, "tests"))
        person = Person(self.app)
        person.open("/sign-in").press("Sign in", username=name, password=PASSWORD)
        return person


@contextmanager
def office(db, **settings):
    """The database gains the unconfined admin `admin`, so give it a copy of any that is shared."""
    add_user(Database(db), "admin", "admin", PASSWORD)
    app = create_office(db, settings=Settings(**{"patience": 60} | settings))
    try:
        yield Server(db, app)
    finally:
        app.state.office.stop()
