"""What the figures are measured against: the least that a close could cost, and the obvious way to write one."""

import sqlite3
import time
from contextlib import closing
from dataclasses import dataclass
from datetime import date
from decimal import ROUND_HALF_UP, Decimal

from sqlalchemy import create_engine, select
from sqlalchemy.orm import DeclarativeBase, Mapped, Session, mapped_column

SAMPLE = 20_000

_CESSIONS = """
CREATE TABLE cession AS
WITH RECURSIVE counter(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM counter WHERE n < {count})
SELECT n AS id, 'P' || (10000000 + n) AS policy, n % 6 AS share, 11700 + n % 7300 AS issued, 20 + n % 45 AS age,
       n % 2 AS sex, n % 3 AS class, n % 5 AS plan, n % 17 / 16 AS rating, 15000000 + n % 850 * 100000 AS face,
       2500000 + n % 850 * 50000 AS ceded
FROM counter
"""


@dataclass
class Floor:
    """Plain `sqlite3`: seconds to fetch a row of 11 columns for each cession, and to commit `lines` rows of 6."""

    read: float
    write: float
    lines: int

    def seconds(self, lines=None):
        return self.read + self.write * (1 if lines is None else lines / self.lines)


def floor(path, cessions, lines):
    """The best of three tries, since a slow floor would flatter every ratio."""
    path.unlink(missing_ok=True)
    reads, writes = [], []
    with closing(sqlite3.connect(path)) as connection:
        connection.execute(_CESSIONS.format(count=cessions))
        for attempt in range(3):
            connection.execute(f"CREATE TABLE line{attempt} (quarter, cession, share, item, day, amount)")
            started = time.perf_counter()
            cursor = connection.execute("SELECT * FROM cession")
            while cursor.fetchmany(50_000):
                pass
            fetched = time.perf_counter()
            rows = ((8088, n, n % 6, n % 3, 19_000 + n % 90, 1_000 + n % 99_000) for n in range(lines))
            connection.executemany(f"INSERT INTO line{attempt} VALUES (?, ?, ?, ?, ?, ?)", rows)
            connection.commit()
            reads.append(fetched - started)
            writes.append(time.perf_counter() - fetched)
    path.unlink()
    return Floor(min(reads), min(writes), lines)


class _Row(DeclarativeBase):
    id: Mapped[int] = mapped_column(primary_key=True)


class _Cession(_Row):
    __tablename__ = "cession"
    policy: Mapped[str]
    issued: Mapped[int]
    age: Mapped[int]
    sex: Mapped[int]
    rating: Mapped[int]
    face: Mapped[int]
    ceded: Mapped[int]


class _Line(_Row):
    __tablename__ = "line"
    cession: Mapped[int]
    item: Mapped[str]
    day: Mapped[date]
    amount: Mapped[int]


def obvious_design(path, cessions, lines):
    """Seconds for one ORM object a cession and a line, in Decimal, on a sample scaled up to the book.

    It only bills renewals, as many lines a cession as the real close posts: no retention, late news or checks.
    """
    sample = min(SAMPLE, cessions)
    path.unlink(missing_ok=True)
    with closing(sqlite3.connect(path)) as connection:
        connection.execute(_CESSIONS.format(count=sample))
    engine = create_engine(f"sqlite:///{path}")
    _Line.__table__.create(engine)
    rates = {(sex, age): Decimal(age * age + sex) / 1000 for sex in (0, 1) for age in range(120)}

    started, written = time.perf_counter(), 0
    with Session(engine) as session:
        for seen, cession in enumerate(session.scalars(select(_Cession)).all(), start=1):
            issued = date.fromordinal(719_163 + cession.issued)
            years = 2022 - issued.year
            at_risk = cession.ceded * (1 - Decimal(years * 12) / 1000)
            while written < seen * lines / cessions:
                premium = at_risk * rates[cession.sex, cession.age + years] * (1 + Decimal(cession.rating) / 4) / 1000
                amount = int(premium.quantize(Decimal(1), ROUND_HALF_UP))
                session.add(_Line(cession=cession.id, item="premium", day=issued, amount=amount))
                written += 1
        session.commit()
    seconds = time.perf_counter() - started
    engine.dispose()
    path.unlink()
    return seconds * cessions / sample
