"""Whose each load was."""

from collections.abc import Iterable

from sqlalchemy import Connection, Subquery, select, union

from treatybook.store.schema import table


def note_companies(connection: Connection, load_key: int, first_source: int, with_records: Iterable[int]) -> None:
    """At the end of a load. The caller knows whose records it wrote, which would take a pass over them to find."""
    version, treaty, company = table("treaty_version"), table("treaty"), table("company")
    terms, row, file = table("company_version").c, table("suspended_row"), table("suspended_file")
    others = union(
        select(terms.company_key).where(terms.source_key >= first_source),
        select(treaty.c.company_key).join(version).where(version.c.source_key >= first_source),
        select(company.c.key).join(row, row.c.company == company.c.code).join(file).where(file.c.load_key == load_key),
    )
    for key in sorted({*with_records, *connection.scalars(others)}):
        connection.execute(table("load_company").insert().values(load_key=load_key, company_key=key))


def load_companies() -> Subquery:
    """`load_key` and `code`, for undos too. A load of rate tables alone has no company."""
    own, undo, company = table("load_company"), table("undo"), table("company")
    chain = select(undo.c.load_key, undo.c.undone_key).cte(recursive=True)
    chain = chain.union(select(chain.c.load_key, undo.c.undone_key).where(undo.c.load_key == chain.c.undone_key))
    coded = own.join(company)
    return union(
        select(own.c.load_key, company.c.code).select_from(coded),
        select(chain.c.load_key, company.c.code).select_from(coded.join(chain, chain.c.undone_key == own.c.load_key)),
    ).subquery()
