"""The kinds of index. Each is a rank weight, and a function of the moments C, B and V = var(Ξ)."""

import re
from dataclasses import dataclass

import numpy as np

from cci_toolkit.algebra.rank_weights import Extended, Linear, RankWeight, Symmetric

PAPERS = {  # the kinds that need only the paper's two moments
    "standard": "concentration index",
    "generalized": "generalized concentration index",
    "erreygers": "Erreygers index",
    "wagstaff": "Wagstaff index",
}
AVERSE = {
    "extended": "extended concentration index",
    "symmetric": "symmetric concentration index",
    "achievement": "achievement index",
}
TITLES = (
    PAPERS
    | AVERSE
    | {"slope": "slope index of inequality", "relative": "relative index of inequality"}
)


@dataclass(frozen=True)
class Kind:
    """A kind of index, with the outcome's bounds and the aversion where it uses them.

    A subclass borrows the formula of the kind that it names, and is titled by its own class name.
    """

    name: str
    low: float = -np.inf
    high: float = np.inf
    aversion: float = 2.0

    @property
    def title(self) -> str:
        if type(self) is not Kind:
            return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", type(self).__name__).lower()
        if self.name in AVERSE:
            return f"{TITLES[self.name]} (aversion {self.aversion:g})"
        return TITLES[self.name]

    @property
    def null(self) -> int | None:
        """The value that means no inequality. An achievement index has none."""
        return {"relative": 1, "achievement": None}.get(self.name, 0)

    @property
    def rank_weight(self) -> RankWeight:
        if self.name not in AVERSE:
            return Linear()
        if self.name == "symmetric":
            return Symmetric(self.aversion)
        return Extended(self.aversion)

    @property
    def uses_spread(self) -> bool:
        return self.name in ("slope", "relative")

    @property
    def mean_range(self) -> tuple[float, float]:
        """The index is defined where B lies strictly between these."""
        if self.name in ("standard", "extended", "symmetric", "relative"):
            return 0, np.inf
        return (self.low, self.high) if self.name == "wagstaff" else (-np.inf, np.inf)

    def index(self, c: np.ndarray, b: np.ndarray, v: np.ndarray | float = 1 / 12) -> np.ndarray:
        formulas = {
            "generalized": lambda: 2 * c,
            "erreygers": lambda: 8 * c / (self.high - self.low),
            "wagstaff": lambda: 2 * c * (1 / (b - self.low) + 1 / (self.high - b)),
            "achievement": lambda: b - 2 * c,
            "slope": lambda: c / v,
            "relative": lambda: (b + c / v / 2) / (b - c / v / 2),
        }
        return formulas[self.name]() if self.name in formulas else 2 * c / b

    def limits(self, mean: float) -> tuple[float, float]:
        """The index's range, for an outcome that is not negative or lies within its bounds."""
        v, b = self.aversion, abs(mean)
        ranges = {
            "generalized": (-b, b),
            "extended": (1 - v, 1),
            "symmetric": (-v / 2, v / 2),
            "achievement": (0, v * b),
            "slope": (-np.inf, np.inf),
            "relative": (0, np.inf),
        }
        return ranges.get(self.name, (-1, 1))


STANDARD = Kind("standard")
