"""Running totals over time for many keys at once, which answer millions of questions quickly."""

import numpy as np

_SPAN = 1 << 17
ALWAYS, NEVER = -_SPAN // 2 + 1, _SPAN // 2 - 1
"""The days before and after all others."""


class Running:
    """Amounts that are booked to a key, a whole number, on a day.

    >>> sold = Running(np.array([0, 0, 1]), np.array([3, 8, 5]), np.array([2.0, 1.0, 9.0]))
    >>> sold.between(np.array([0, 1]), after=np.array([3, 3]), upto=np.array([9, 4]))
    array([1., 0.])
    """

    def __init__(self, key: np.ndarray, day: np.ndarray, amount: np.ndarray) -> None:
        if not amount.all():
            key, day, amount = (each[amount != 0] for each in (key, day, amount))
        self._stamps, order = _sorted(_stamp(key, day))
        self._totals = np.append(0.0, np.cumsum(amount[order], dtype=float))

    def between(self, key: np.ndarray, after: np.ndarray | int, upto: np.ndarray) -> np.ndarray:
        """The amount on the days after `after`, up to and including `upto`."""
        return self._total(key, np.maximum(upto, after)) - self._total(key, after)

    def on(self, key: np.ndarray, day: np.ndarray) -> np.ndarray:
        """The total at the end of the day."""
        return self.between(key, ALWAYS - 1, day)

    def day_beyond(self, key: np.ndarray, after: np.ndarray, amount: np.ndarray) -> np.ndarray:
        """The first day by which more than `amount` was booked since `after`, or `NEVER`.

        A negative amount gives an earlier day. No booking may be negative.
        """
        row = np.searchsorted(self._totals, self._total(key, after) + amount, "right") - 1
        stamp = np.append(self._stamps, np.iinfo(np.int64).max // 2)[row.clip(0)]
        return (stamp - _stamp(key, 0)).clip(ALWAYS, NEVER)

    def _total(self, key: np.ndarray, day: np.ndarray | int) -> np.ndarray:
        return self._totals[np.searchsorted(self._stamps, _stamp(key, day), "right")]


def _sorted(stamps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """With the order. Sorting plain numbers that carry their row is several times as fast."""
    bits = len(stamps).bit_length()
    if int(stamps.max(initial=_SPAN)).bit_length() + bits > 63:
        order = np.argsort(stamps, kind="stable")
        return stamps[order], order
    packed = stamps << bits | np.arange(len(stamps))
    packed.sort()
    return packed >> bits, packed & (1 << bits) - 1


def _stamp(key: np.ndarray, day: np.ndarray | int) -> np.ndarray:
    return key.astype(np.int64) * _SPAN + np.clip(day, ALWAYS - 1, NEVER).astype(np.int64)
