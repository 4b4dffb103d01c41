"""Work on two series that is done once for (x, y) and (y, x)."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

Own = TypeVar("Own")
Shared = TypeVar("Shared")


class EitherOrder(Generic[Own, Shared]):
    """Keeps ``own`` of every series, and ``shared`` of the latest two.

    ``own`` also gives a rank: any number that depends on the series alone. That, not the caller,
    says which series ``shared`` takes first, so a pair rounds alike in a matrix and on its own.
    """

    def __init__(
        self, own: Callable[[Any], tuple[float, Own]], shared: Callable[[Own, Own], Shared]
    ) -> None:
        self._own, self._shared = own, shared
        # By the series' id; holding the series keeps its id its own.
        self._known: dict[int, tuple[Any, float, Own]] = {}
        self._latest: tuple[Own, Own, Shared] | None = None

    def __call__(self, x: Any, y: Any) -> tuple[Own, Own, Shared, bool]:
        """What x and y have of their own, what they share, and whether x was taken first."""
        (_, x_rank, left), (_, y_rank, right) = self._of(x), self._of(y)
        first, second = (left, right) if x_rank <= y_rank else (right, left)
        latest = self._latest
        if latest is None or latest[0] is not first or latest[1] is not second:
            self._latest = latest = first, second, self._shared(first, second)
        return left, right, latest[2], first is left

    def _of(self, series: Any) -> tuple[Any, float, Own]:
        if (known := self._known.get(id(series))) is None:
            self._known[id(series)] = known = series, *self._own(series)
        return known
