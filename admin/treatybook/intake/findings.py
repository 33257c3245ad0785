"""What reading a file finds wrong or doubtful."""

from dataclasses import dataclass, field

from treatybook.core.problems import Problem


@dataclass
class Findings:
    strict: bool
    problems: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)

    def doubt(self, problem: Problem) -> None:
        """What may have been misread is refused under a strict layout, and is otherwise a warning."""
        (self.problems if self.strict else self.warnings).append(problem)
