"""How a reader treats a bad row, and what it may learn from the rows at all."""

from dataclasses import dataclass
from typing import get_args

from .._support import checks
from .._support.aliases import OnInvalid


@dataclass(frozen=True)
class Policy:
    """The default is that of a fit which is not private: any row may raise or warn."""

    #: Whether a bad row is dropped in silence. Then only the layout may raise or warn.
    ignores_invalid: bool = False
    #: Whether the number of rows is private, so that a table without rows must read like any other.
    hides_count: bool = False

    @classmethod
    def parse(cls, on_invalid: object, hides_count: bool = False) -> "Policy":
        chosen = checks.choice(on_invalid, "on_invalid", get_args(OnInvalid))
        return cls(chosen == "ignore", hides_count)

    @property
    def raises(self) -> bool:
        return not self.ignores_invalid

    @property
    def reads_first_row(self) -> bool:
        """Whether the first row of a list may say how many columns there are."""
        return self.raises and not self.hides_count
