"""Who is meant, and what is learnt of them while their erasure is worked out."""

from dataclasses import dataclass, field

from sqlalchemy import Connection, select

from treatybook.books.erasure.edits import Edits
from treatybook.books.erasure.erased import Erased
from treatybook.books.erasure.quoting import Quotes
from treatybook.store.erasures import Life, Mark
from treatybook.store.schema import table


@dataclass
class Person:
    """The names and texts are never stored."""

    connection: Connection
    company: str
    company_key: int
    life: Life
    names: set[str] = field(default_factory=set)  # on the rows of which theirs is the first life
    texts: set[str] = field(default_factory=set)  # all else that goes, with the names on their joint policies
    joint_names: set[str] = field(default_factory=set)
    marks: set[Mark] = field(default_factory=set)
    edits: Edits = field(default_factory=Edits)
    sources: set[int] = field(default_factory=set)  # the files that gave their records
    places: set[str] = field(default_factory=set)  # and those that gave their rows in suspense
    suspended_files: set[int] = field(default_factory=set)
    kept_fields: set[str] = field(default_factory=set)
    kept_causes: bool = False
    remaining: set[str] = field(default_factory=set)  # where else the name is, in words

    def erased(self) -> Erased:
        """By the marks so far."""
        return Erased(self.connection, self.company_key, {self.life}, set(self.marks))

    def named(self) -> Quotes:
        """For anybody's text."""
        return Quotes(self.names)

    def described(self) -> Quotes:
        """For text that is about this person."""
        return Quotes(self.names | self.joint_names, self.texts, by_word=True)


def life_of_policy(connection: Connection, policy_key: int) -> Life | None:
    version, life = table("policy_version").c, table("life").c
    query = select(life.life_id, life.implied).where(version.policy_key == policy_key, life.key == version.life_key)
    row = connection.execute(query.order_by(version.version.desc()).limit(1)).first()
    return Life(row.life_id, row.implied > 0) if row else None
