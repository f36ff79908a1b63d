"""What a worker runs. It imports no more than the work itself needs."""

import pickle
from collections.abc import Callable
from typing import Any


def run_packed(call: bytes, *arguments: Any) -> Any:
    return pickle.loads(call)(*arguments)


def apply_to_each(
    function: Callable[..., Any], arguments: tuple[Any, ...], blocks: list[Any]
) -> list[Any]:
    return [function(block, *arguments) for block in blocks]
