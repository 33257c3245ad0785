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
        form, check = admin.open("/life", company=company, life=life).click("Erase this person"), "Show what would go"
        assert list(form.press(check).problems) == ["reason"]
        assert "is not a life of" in form.press(check, life="nobody", reason="Asked").problems["life"][0]
        page = form.press(check, reason=f"Letter from {name}")
        assert name in page.text and "The loaded file" in page.text
        assert "have changed since" in page.press(f"Erase life {life}", code="0").text
        done = page.press(f"Erase life {life}")
        assert "The person is erased" in done.text and "Letter from erased" in done.text
        assert name not in done.text
        again = done.press(check, company=company, life=life, reason="Finishing")
        assert "files are cleared" in again.press("Clear the database's files").text
        assert name not in admin.open("/cessions", company=company).text
        assert life not in admin.open("/search", q=name).links
    assert sql(db, "SELECT erased_by FROM erasure") == [("admin",)]
