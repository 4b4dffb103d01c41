"""What is known of a series' seasons before its values are looked at."""

from typing import NamedTuple

# Over a few noisy cycles, an estimated period is this uncertain.
_PERIOD_ERROR = 0.04


class Cycles(NamedTuple):
    """The rows in a day, a week and a year, if the rows have dates; the periods of ``deseason``."""

    calendar: tuple[float, ...] = ()
    removed: tuple[int, ...] = ()

    def nearest(self, period: int) -> int:
        """A season near one of these cycles is that one."""
        known = (*self.removed, *self.calendar)
        return next((round(c) for c in known if abs(period - c) <= _PERIOD_ERROR * c), period)
