"""Sending files through the pages, and reading the books afterwards. All the records are invented."""

import re

from sqlalchemy import text

POLICIES = "company,policy_id,life_id,birth_date,sex,risk_class,plan,issue_date,face_amount\n"
TRANSACTIONS = "company,policy_id,type,effective_date\n"


def policy(number, face=600000, plan="T20", company="ALDER"):
    return f"{company},{number},L{number},1980-03-02,F,STD,{plan},2025-01-05,{face}\n"


def send(person, files, company="ALDER", **typed):
    sent = [("files", (name, data if isinstance(data, bytes) else data.encode())) for name, data in files.items()]
    return person.open("/upload").press("Read the files", files=sent, company=company, **typed)


def store(person, files, **typed):
    done = send(person, files, **typed).press("Accept")
    assert done.status == 200, done.text
    return done


def named(seen, label):
    """The name of the input that has this label."""
    id = re.search(rf'<label for="([^"]+)">{re.escape(label)}', seen.response.text)
    assert id, seen.text
    return re.search(rf'id="{id[1]}" name="([^"]+)"', seen.response.text)[1]


def sql(server, query):
    with server.database.reading() as connection:
        return [tuple(row) for row in connection.execute(text(query))]


def last_load(server):
    return sql(server, "SELECT max(key) FROM load")[0][0]


def stored(server, number, columns="face_cents"):
    query = f"SELECT {columns} FROM policy_version v JOIN policy p ON p.key = v.policy_key WHERE policy_id = '{number}'"
    return sql(server, f"{query} ORDER BY version")
