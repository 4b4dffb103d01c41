"""Work that pairs share: that on one series, and that on two in either order."""

import weakref
from collections.abc import Callable
from typing import Any, Generic, TypeVar

Own = TypeVar("Own")
Shared = TypeVar("Shared")


class BySeries(Generic[Own]):
    """Keeps ``own`` of a series for as long as the series lives. Arrays cannot be hashed."""

    def __init__(self, own: Callable[[Any], Own]) -> None:
        self._own = own
        self._known: dict[int, tuple[Own, object]] = {}

    def __call__(self, series: Any) -> Own:
        key, known = id(series), self._known
        if key not in known:
            known[key] = self._own(series), weakref.ref(series, lambda _: known.pop(key))
        return known[key][0]


class EitherOrder(Generic[Own, Shared]):
    """Keeps ``own`` of each series, and ``shared`` of the latest two.

    ``own`` also gives a rank: any number that depends on the series alone. That, not the caller,
    says which series ``shared`` takes first, so a pair rounds alike in a matrix and on its own.
    """

    def __init__(
        self, own: Callable[[Any], tuple[float, Own]], shared: Callable[[Own, Own], Shared]
    ) -> None:
        self.own, self._shared = BySeries(own), shared
        self._latest: tuple[Own, Own, Shared] | None = None

    def __call__(self, x: Any, y: Any) -> tuple[Own, Own, Shared, bool]:
        """What x and y have of their own, what they share, and whether x was taken first."""
        (x_rank, left), (y_rank, right) = self.own(x), self.own(y)
        first, second = (left, right) if x_rank <= y_rank else (right, left)
        latest = self._latest
        if latest is None or latest[0] is not first or latest[1] is not second:
            self._latest = latest = first, second, self._shared(first, second)
        return left, right, latest[2], first is left
