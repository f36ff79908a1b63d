"""Where the per-part work is done.

Parts are cut into blocks, in a way that depends on the network alone. Shards hold something for
each block and apply pure functions to it. The coordinator sends prices, and adds up the blocks'
totals in their order, so a plan is the same wherever its blocks are.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Protocol, TypeVar

from optimisation.threads import in_threads

Result = TypeVar("Result")


class Shards(Protocol):
    """One value for each block. Functions are top-level and pure, so they can be run again."""

    def derive(self, function: Callable[..., Any], *arguments: Any) -> "Shards":
        """Shards that hold `function(value, *arguments)` for each value, where the value is."""
        ...

    def collect(self, function: Callable[..., Result], *arguments: Any) -> list[Result]:
        """`function(value, *arguments)` for each value, in order. Results should be small."""
        ...


Spread = Callable[[Sequence[Any]], Shards]
"""Puts blocks on shards."""


class LocalShards:
    """Blocks in this process, worked on by its threads."""

    def __init__(self, values: Sequence[Any], threaded: bool = True) -> None:
        self._values = values
        self._threaded = threaded

    def derive(self, function: Callable[..., Any], *arguments: Any) -> "LocalShards":
        values = list(in_threads(lambda value: function(value, *arguments), self._values))
        return LocalShards(values, _size_in_bytes(values) > 20e6)

    def collect(self, function: Callable[..., Result], *arguments: Any) -> list[Result]:
        apply = in_threads if self._threaded else map
        return list(apply(lambda value: function(value, *arguments), self._values))


_spread: ContextVar[Spread] = ContextVar("spread", default=LocalShards)


@contextmanager
def spreading(how: Spread) -> Iterator[None]:
    """Within this block, `spread` puts its blocks where `how` says, such as on a cluster."""
    token = _spread.set(how)
    try:
        yield
    finally:
        _spread.reset(token)


def spread(blocks: Sequence[Any]) -> Shards:
    """Shards of these blocks: on this machine's threads, unless `spreading` says otherwise."""
    return _spread.get()(blocks)


def map_blocks(function: Callable[[Any], Result], blocks: Iterable[Any]) -> Iterable[Result]:
    """As `map`, on shards, for work that is done once. Local results come as they are ready."""
    if _spread.get() is LocalShards:
        return in_threads(function, blocks)
    return spread(list(blocks)).collect(function)


def _size_in_bytes(value: Any) -> int:
    """A pass over little data is over before threads have started."""
    if isinstance(value, tuple | list):
        return sum(map(_size_in_bytes, value))
    return getattr(value, "nbytes", 0)
