"""The options of a group analysis, validated once."""

from dataclasses import dataclass
from numbers import Integral

from tempdep_cli.core.settings import Settings
from tempdep_cli.errors import InputError
from tempdep_cli.studies.options import MatrixOptions


@dataclass(frozen=True)
class GroupOptions:
    """``at_least`` is half of the subjects if None. ``by`` names a column of the participants."""

    at_least: int | None = None
    by: str | None = None
    permutations: int = 10_000
    correction: str = MatrixOptions.correction
    alpha: float = Settings.alpha
    seed: int = Settings.seed

    def __post_init__(self) -> None:
        for name in ("at_least", "permutations"):
            value = getattr(self, name)
            if value is None and name == "at_least":
                continue
            if not isinstance(value, Integral) or isinstance(value, bool) or value < 1:
                raise InputError(
                    f"--{name.replace('_', '-')} must be a whole number, 1 or more, not {value}."
                )
            object.__setattr__(self, name, int(value))
        # The options that matrix has too are held to its rules.
        MatrixOptions(correction=self.correction)
        checked = Settings(permutations=self.permutations, alpha=self.alpha, seed=self.seed)
        object.__setattr__(self, "alpha", checked.alpha)
        object.__setattr__(self, "seed", checked.seed)

    def needed_of(self, subjects: int) -> int:
        if self.at_least is not None and self.at_least > subjects:
            raise InputError(
                f"--at-least {self.at_least} is more than the {subjects} subjects. Lower it, or "
                "leave it out to ask for half of them."
            )
        return self.at_least or (subjects + 1) // 2
