"""Tables for the people who were erased. They hold ids, and nothing from which a name could be worked out."""

from sqlmodel import SQLModel

from treatybook.store.fields import link, number, own_key, text


class ErasureRow(SQLModel, table=True):
    __tablename__ = "erasure"
    key: int = own_key()
    company_key: int = link("company")
    life_id: str = text()
    implied: int = number()  # 1 for a life that had no id, and is called after its coverage
    erased_at: str = text()  # ISO 8601, UTC
    erased_by: str = text()
    reason: str = text()


class ErasureMark(SQLModel, table=True):
    """Something that an erasure emptied, and that later loads must leave empty. See `store.erasures.Mark`."""

    __tablename__ = "erasure_mark"
    erasure_key: int = link("erasure", primary=True)
    kind: str = text(primary=True)
    record: str = text(primary=True)
    coverage_id: str = text(primary=True)
    detail: str = text(primary=True)
