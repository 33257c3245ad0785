"""What a load did to suspense."""

from dataclasses import dataclass, field

from treatybook.core.problems import Problem
from treatybook.core.text import counted


@dataclass
class SuspenseReport:
    suspended: int = 0  # of the load's own rows, including any that were waiting already
    held: list[Problem] = field(default_factory=list)  # why
    released: int = 0  # waiting rows that were loaded, since what they lacked has come
    replacements: list[str] = field(default_factory=list)  # each waiting row that was given again, and by which row
    waiting: int = 0  # in all, afterwards

    @property
    def replaced(self) -> int:
        return len(self.replacements)

    def in_words(self, dry_run: bool = False) -> list[str]:
        said = []
        for count, what in (
            (self.suspended, "suspended"),
            (self.released, "loaded from suspense"),
            (self.replaced, "replaced in suspense by the rows given now"),
        ):
            if count:
                verb = "would be" if dry_run else "was" if count == 1 else "were"
                said.append(f"{counted(count, 'row')} {verb} {what}.")
        if self.waiting and not dry_run:
            said.append(f"Suspense holds {counted(self.waiting, 'row')}, which `treatybook suspense` lists.")
        return said
