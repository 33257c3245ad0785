"""Every route, with every role and with no sign-in. Who may use each is listed under routes, apart from the code."""

from pathlib import Path

import pytest
from starlette.routing import Mount

from tests.web.office.working import Person, office

PEOPLE = {
    "reinsurer": {"role": "viewer", "reinsurer": "NORTH"},
    **{role: {"role": role} for role in ("viewer", "clerk", "approver", "admin")},
    **{f"confined-{role}": {"role": role, "companies": ["ALDER"]} for role in ("viewer", "clerk", "approver", "admin")},
}
QUICK = ("nobody", "reinsurer", "confined-clerk")
APPROVERS = {"approver", "admin", "confined-approver", "confined-admin"}
ADMITTED = {
    "anybody": {"nobody", *PEOPLE},
    "users": set(PEOPLE),
    "viewers": set(PEOPLE) - {"reinsurer"},
    "clerks": APPROVERS | {"clerk", "confined-clerk"},
    "approvers": APPROVERS,
    "unconfined": {"viewer", "clerk", "approver", "admin"},
    "admin": {"admin"},
}


def listed():
    lines = (
        line.split() for path in Path(__file__).with_name("routes").iterdir() for line in path.read_text().splitlines()
    )
    return {(method, path): ADMITTED[who] for method, path, who in filter(None, lines)}


def routes_of(app):
    """A page and its JSON are listed as one."""
    found = set()
    for route in app.routes:
        if isinstance(route, Mount):
            found |= {("GET", f"{route.path}/{path.name}") for path in Path(route.app.directory).iterdir()}
        elif hasattr(route, "methods"):
            found |= {(method, route.path) for method in route.methods - {"HEAD"}}
    found |= {(method.upper(), path) for path, methods in app.openapi()["paths"].items() for method in methods}
    return {(method, path.replace("{suffix}", end)) for method, path in found for end in ("pdf", "xlsx")}


def page_of(path):
    return {"/api/home": "/overview", "/api/to_do": "/"}.get(path, path.removeprefix("/api"))


@pytest.fixture(scope="module")
def server(on_sqlite):
    with office(on_sqlite.new(like=on_sqlite.example())) as server:
        yield server


def test_every_route_has_a_rule_and_is_listed(server):
    routes = routes_of(server.app)
    assert routes == set(server.office.rules)
    assert {(method, page_of(path)) for method, path in routes} == set(listed())


@pytest.mark.parametrize(
    "who", [pytest.param(who, marks=[pytest.mark.slow] * (who not in QUICK)) for who in ("nobody", *PEOPLE)]
)
def test_each_route_admits_just_those_listed(server, who):
    client, wrong = (Person(server.app) if who == "nobody" else server.person(who, **PEOPLE[who])).client, []
    admitted = listed()
    for method, path in sorted(routes_of(server.app)):
        # A parameter that no page takes stops an admitted request at the page, before it does anything.
        response = client.request(method, path, params={"stop": "here"}, follow_redirects=False)
        at_the_door = response.status_code in (401, 403) or response.headers.get("location", "").startswith("/sign-in?")
        if at_the_door == (who in admitted[method, page_of(path)]) or response.status_code >= 500:
            wrong.append((method, path, response.status_code))
    assert wrong == []


def test_a_route_with_no_rule_is_served_to_nobody(server):
    server.app.get("/unruled")(lambda: "seen")
    try:
        assert server.person("admin").open("/unruled").status == 404
    finally:
        server.app.router.routes.pop()
        server.app.openapi_schema = None
