"""The version of the rules, and how a period that was closed under an earlier one is still worked as it was.

A closed period is verified, exported, explained and replayed under the version that closed it. The first close under a
new version restates every life.
"""

from collections.abc import Callable
from functools import wraps
from importlib import import_module
from typing import Concatenate, ParamSpec, Protocol, TypeVar

from treatybook.core.corrections import Correction

CURRENT = 2


class UnderRules(Protocol):
    @property
    def uncorrected(self) -> frozenset[Correction]: ...


Subject = TypeVar("Subject", bound=UnderRules)
Rest = ParamSpec("Rest")
Result = TypeVar("Result")


def corrected(
    correction: Correction,
) -> Callable[[Callable[Concatenate[Subject, Rest], Result]], Callable[Concatenate[Subject, Rest], Result]]:
    """Marks a rule that used to be otherwise.

    Where its first argument lacks the correction, the function of the same name is called in its place, from the
    correction's own module in `rules.superseded`.
    """

    def marked(rule: Callable[Concatenate[Subject, Rest], Result]) -> Callable[Concatenate[Subject, Rest], Result]:
        @wraps(rule)
        def under_its_version(subject: Subject, /, *rest: Rest.args, **named: Rest.kwargs) -> Result:
            if correction not in subject.uncorrected:
                return rule(subject, *rest, **named)
            superseded = import_module(f"{__package__}.superseded.{correction.name}")
            result: Result = getattr(superseded, rule.__name__)(subject, *rest, **named)
            return result

        return under_its_version

    return marked
