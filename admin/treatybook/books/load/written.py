"""What a load's last checks need to know of the versions that it wrote."""

from dataclasses import dataclass, field

import numpy as np

from treatybook.core.column_sets import Column, ColumnSet, Integers, Texts
from treatybook.core.columns import BLANK, Array, Columns, each
from treatybook.core.periods import NEVER
from treatybook.rules.history.records import PolicyFacts, Reported


class LoadedPolicies(PolicyFacts, Reported):
    """The whole of a policy's stored version."""

    name: Texts


class _Small(Column):
    """Half the size of Integers, since these are kept for every policy of a load."""

    dtype = np.dtype(np.int32)


class WrittenLives(ColumnSet):
    """Who a policy that was written insures."""

    policy_key: _Small
    life_key: _Small
    life_key_2: _Small
    person: _Small  # the birth day and the sex, as one number
    person_2: _Small
    namesake: Integers  # a hash of the name and the birth day, or 0 if either is missing


@dataclass
class Written:
    """For one company."""

    kinds: set[str] = field(default_factory=set)
    lives: list[WrittenLives] = field(default_factory=list)
    histories: list[Array] = field(default_factory=list)  # the keys of policies amended, or named by other records
    claim_ids: set[str] = field(default_factory=set)
    may_affect_conversions: bool = False
    restated_in: set[int] = field(default_factory=set)  # the months that book changes which reach closed periods
    riders_listed: Array = field(default_factory=lambda: np.zeros(0, np.int64))  # in the files, whether changed or not

    def note(self, kind: str, versions: Columns) -> None:
        self.kinds.add(kind)
        if kind == "policies":
            self._note_policies(LoadedPolicies.of(versions))
        elif "policy_key" in versions and kind != "adjustments":
            self.histories.append(_small(versions["policy_key"]))
        if kind == "claims":
            self.claim_ids.update(versions["claim_id"].tolist())

    def _note_policies(self, rows: LoadedPolicies) -> None:
        amended = rows.version > 1
        self.histories.append(_small(rows.policy_key[amended]))
        self.may_affect_conversions |= bool((amended | (rows.converted_from_key != BLANK)).any())
        hashes = np.fromiter(map(hash, map(str.lower, each(rows.name))), np.int64, len(rows)) ^ rows.birth_day
        self.lives.append(
            WrittenLives(
                policy_key=_small(rows.policy_key),
                life_key=_small(rows.life_key),
                life_key_2=_small(rows.life_key_2),
                person=_small(rows.birth_day * 2 + (rows.sex == "F")),
                person_2=_small(rows.birth_day_2 * 2 + (rows.sex_2 == "F")),
                namesake=np.where((rows.name != "") & (rows.birth_day != NEVER), hashes, 0),
            )
        )


def _small(values: Array) -> Array:
    return values.astype(_Small.dtype)
