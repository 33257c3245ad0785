from tests.contents import sql
from tests.web.office.working import office


def test_an_admin_sees_what_will_go_and_confirms(on_sqlite):
    db = on_sqlite.example()
    [(company, life, name), *_] = sql(
        db,
        "SELECT code, life_id, name FROM policy_version, life, company "
        "WHERE life.key = life_key AND company.key = life.company_key AND name <> '' ORDER BY policy_key",
    )
    with office(db) as server:
        admin = server.person("admin")
        assert name in admin.open("/search", q=name).text.partition(name)[2]
        assert "is not a life of" in admin.open("/erase", company=company, life="nobody").text
        page = admin.open("/life", company=company, life=life).click("Erase this person")
        assert name in page.text
        assert "The loaded file" in page.text
        assert "sure" in page.press("Erase", reason="Asked").problems
        assert "reason" in page.press("Erase", sure="on").problems
        assert "have changed since" in page.press("Erase", reason="Asked", sure="on", code="0").text
        done = page.press("Erase", reason=f"Letter from {name}", sure="on")
        assert "The person is erased" in done.text
        assert name not in done.text
        assert "files are cleared" in done.press("Clear the database's files").text
        assert "Letter from erased" in admin.open("/erase").text
        assert name not in admin.open("/cessions", company=company).text
        assert life not in admin.open("/search", q=name).links
    assert sql(db, "SELECT erased_by FROM erasure") == [("admin",)]
