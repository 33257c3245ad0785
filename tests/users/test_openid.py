"""Signing in through a provider."""

import base64
import json
import re
import subprocess
import sys
import time
from urllib.parse import parse_qsl, urlsplit
from urllib.request import ProxyHandler, build_opener

import pytest
from joserfc import jwt
from joserfc.jwk import ECKey, OctKey

from tests.support import run
from tests.users.provider import CLIENT, SECRET, providing
from tests.web.office.working import Person, Seen, office
from tests.web.serving import chromium, need_chromium
from treatybook.books.users import accounts, add_user, change_user
from treatybook.core.problems import Refused
from treatybook.web.office import openid
from treatybook.web.office.openid_settings import Provider, read_provider


@pytest.fixture(scope="module")
def running(on_sqlite):
    with providing() as provider, office(on_sqlite.new()) as server:
        add_user(server.database, "kim", "clerk", None, identity="KIM@example.com")
        add_user(server.database, "lee", "viewer", None, identity="u-2")
        yield provider, server


@pytest.fixture
def provider(running):
    running[0].reset()
    return running[0]


@pytest.fixture
def server(running, provider):
    use(running[1], provider)
    return running[1]


def use(server, provider, **settings):
    chosen = Provider(**{"issuer": provider.issuer, "client_id": CLIENT, "client_secret": SECRET} | settings)
    server.office.settings = type(server.office.settings)(provider=chosen)


def way_back(person):
    link = person.open("/account").links["Sign in with your organisation's account"]
    there = person.client.get(link, follow_redirects=False).headers["location"]
    with build_opener(ProxyHandler({})).open(there) as answer:
        return re.search(r'<a href="(.*?)"', answer.read().decode())[1]


def outcome(person, address=None):
    """The name that they are signed in under, or else why they are not."""
    page = Seen(person.client, person.client.get(address or way_back(person)))
    who = person.client.get("/api/account")
    assert (page.url.path == "/account") == (who.status_code == 200)
    return who.json()["title"] if who.status_code == 200 else page.problems[None][0]


def test_a_known_identity_is_signed_in_where_it_was_going(server, provider):
    assert outcome(Person(server.app)) == "kim"
    provider.reset()
    provider.metadata = {"token_endpoint_auth_methods_supported": ["client_secret_post"]}
    provider.claims = {"email": None, "email_verified": None}
    provider.userinfo = {"email": "kim@example.com", "email_verified": True}
    assert outcome(Person(server.app)) == "kim"
    provider.userinfo["sub"] = "another"
    assert "did not give your" in outcome(Person(server.app))
    provider.claims = {"email_verified": False}
    assert "not verified" in outcome(Person(server.app))
    provider.claims["sub"] = "u-2"
    use(server, provider, claim="sub")
    assert outcome(Person(server.app)) == "lee"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("claims", "said"),
    [
        ({"email": "admin@example.com"}, "not a user here"),
        ({"nonce": "another"}, "did not prove"),
        ({"aud": "another", "azp": CLIENT}, "did not prove"),
        ({"email_verified": "false"}, "not verified"),
        ({"email_verified": 1}, "not verified"),
        ({"email_verified": None}, "did not give your"),
        ({"email": "\u212aim@example.com"}, "not a user here"),
        ({"email": "u-2"}, "did not give your"),
        ({"nonce": None}, "did not prove"),
        ({"aud": [CLIENT, "another"], "azp": "another"}, "did not prove"),
        ({"iss": "another"}, "did not prove"),
        ({"exp": 1_000_000_000}, "did not prove"),
        ({"exp": None}, "did not prove"),
    ],
    ids=str,
)
def test_wrong_claims_sign_nobody_in_and_make_no_user(server, provider, claims, said):
    provider.claims = claims
    assert said in outcome(Person(server.app))
    with server.database.reading() as connection:
        assert len(accounts(connection)) == 3


@pytest.mark.slow
def test_only_the_providers_key_signs(server, provider):
    def unsigned(claims):
        parts = (base64.urlsafe_b64encode(json.dumps(one).encode()).rstrip(b"=") for one in ({"alg": "none"}, claims))
        return b".".join([*parts, b""]).decode()

    provider.metadata = {"id_token_signing_alg_values_supported": ["none", "HS256", "ES256"]}
    for sign in (
        unsigned,
        lambda claims: jwt.encode({"alg": "ES256", "kid": provider.key.kid}, claims, ECKey.generate_key("P-256")),
        lambda claims: jwt.encode({"alg": "HS256"}, claims, OctKey.import_key(SECRET)),
    ):
        provider.sign = sign
        assert "did not prove" in outcome(Person(server.app))


@pytest.mark.slow
def test_the_way_back_works_once_and_only_in_the_same_browser(server):
    kim, other = Person(server.app), Person(server.app)
    assert "not begun in this browser" in outcome(other, way_back(kim))
    ours, theirs = way_back(kim), way_back(other)
    state, code = (dict(parse_qsl(urlsplit(one).query))[name] for one, name in ((theirs, "state"), (ours, "code")))
    assert "invalid_grant" in outcome(other, f"/sign-in/return?state={state}&code={code}")
    assert "has expired" in outcome(other, theirs)


@pytest.mark.slow
def test_what_goes_wrong_is_said_plainly(server, provider, monkeypatch):
    person = Person(server.app)
    assert "did not sign you in" in outcome(person, way_back(person) + "&error=access_denied")
    assert "another provider" in outcome(person, way_back(person) + "&iss=another")
    change_user(server.database, "kim", disabled=True)
    assert "not a user here" in outcome(person)
    change_user(server.database, "kim", disabled=False)
    for provider.metadata, said in (
        ({"issuer": "another"}, "does not call itself"),
        ({"authorization_endpoint": "javascript:void(0)"}, "does not use HTTPS"),
        ({"issuer": None}, "not in the form"),
    ):
        assert said in outcome(person, "/sign-in/provider")
    provider.reset()
    use(server, provider, client_secret="mistyped")
    assert "invalid_client" in outcome(person)
    use(server, provider, issuer=f"{provider.issuer}/mistyped")
    assert "status 404" in outcome(person, "/sign-in/provider")
    use(server, provider)
    late = way_back(person)
    monkeypatch.setattr(openid, "time", lambda: time.time() + 601)
    assert "has expired" in outcome(person, late)


def test_the_file_is_checked_without_showing_the_secret(tmp_path, monkeypatch):
    good = 'issuer = "https://id.example.com"\nclient_id = "a"\n'
    for text, said in (
        (good.replace("https", "http"), "issuer"),
        (good + "client_secret = hunter2", "row 3"),
        (good + "client_secret = 222", "must be text"),
        (good + 'clientsecret = "hunter2"', 'Did you mean "client_secret"?'),
        (good + 'claim = "preferred_username"', "claim"),
        (good + 'address = "https://books.example.com/books"', "address"),
    ):
        (path := tmp_path / "openid.toml").write_text(text)
        with pytest.raises(Refused) as caught:
            read_provider(path)
        assert said in str(caught.value) and "hunter2" not in str(caught.value)
    path.write_text(good)
    monkeypatch.setenv("TREATYBOOK_OPENID_SECRET", "hunter2")
    assert read_provider(path).client_secret == "hunter2"


@pytest.mark.slow
def test_a_browser_goes_to_another_site_and_comes_back_signed_in(tmp_path):
    """To a browser, localhost and 127.0.0.1 are different sites."""
    need_chromium()
    run(
        "users",
        "add",
        "kim",
        "--role",
        "admin",
        "--no-password",
        "--identity",
        "kim@example.com",
        "--db",
        db := tmp_path / "b",
    )
    with providing("localhost") as provider:
        (file := tmp_path / "openid.toml").write_text(
            f'issuer = "{provider.issuer}"\nclient_id = "{CLIENT}"\nclient_secret = "{SECRET}"\nname = "Example"\n'
        )
        command = [sys.executable, "-m", "treatybook", "serve", "--office", "--port", "0", "--db", db, "--openid", file]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as served:
            try:
                address = re.search(r"http://127\.0\.0\.1:\d+", served.stderr.readline())[0]
                with chromium(tmp_path / "profile") as browser:
                    browser.implicitly_wait(30)
                    browser.get(f"{address}/audit")
                    for words in ("Sign in with Example", "Continue"):
                        browser.find_element("link text", words).click()
                    assert "kim signed in through the provider" in browser.find_element("tag name", "tbody").text
                    assert browser.get_log("browser") == []
            finally:
                served.terminate()
