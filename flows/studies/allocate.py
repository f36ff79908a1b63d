"""Sourcing requests, answered from the input tables: one JSON line in, one out."""

import json
from collections import OrderedDict
from collections.abc import Iterable, Mapping
from typing import Any, TextIO

import numpy as np
import polars as pl

from flows.studies.service_network import ServiceNetwork
from optimisation.errors import ModelError
from optimisation.sourcing import Allocator, Decision, base_stock_for
from optimisation.sourcing.allocator import Rule
from warehouse.errors import InputError

CACHE_BYTES = 500_000_000
_EXAMPLE = '{"part": "P1", "region": "R7", "contract": "2h", "on_hand": {"A": 1, "B": 0}}'


class Dispatcher:
    """Answers requests for any part, and keeps the work done for the most recent ones."""

    def __init__(self, network: ServiceNetwork, rule: Rule = "auto") -> None:
        self._network, self._rule = network, rule
        self._allocators: OrderedDict[str, Allocator] = OrderedDict()
        self._bytes = 0

    def decide(
        self, part: str, region: str, contract: str, on_hand: Mapping[str, float]
    ) -> Decision:
        """The location that should serve this request."""
        if part not in self._allocators:
            self._allocators[part] = Allocator(self._network.problem(part), self._rule)
            self._bytes += self._allocators[part].nbytes
            while self._bytes > CACHE_BYTES and len(self._allocators) > 1:
                self._bytes -= self._allocators.popitem(last=False)[1].nbytes
        self._allocators.move_to_end(part)
        return self._allocators[part].decide(region, contract, on_hand)

    def answer(self, line: bytes) -> str:
        """The reply to one line, whatever it holds."""
        try:
            return json.dumps(_reply(self.decide(**_request(line))), allow_nan=False)
        except (InputError, ModelError) as error:
            return json.dumps({"error": str(error)})
        except Exception as error:  # The requests behind this one are still waiting.
            return json.dumps({"error": f"volplan failed on this request: {error!r}"})

    def serve(self, lines: Iterable[bytes], out: TextIO) -> None:
        """Answer each line before the next is read."""
        for line in lines:
            out.write(self.answer(line) + "\n")
            out.flush()


def _request(line: bytes) -> dict[str, Any]:
    try:
        request = json.loads(line.decode("utf-8-sig"))
    except (ValueError, RecursionError) as error:
        raise InputError(f"Not a line of JSON in UTF-8 ({error}). Example: {_EXAMPLE}") from None
    if not isinstance(request, dict):
        raise InputError(f"A request is a JSON object, such as {_EXAMPLE}")
    keys = ("part", "region", "contract", "on_hand")
    if missing := [key for key in keys if request.get(key) is None]:
        raise InputError(f"The request has no {', '.join(missing)}. Example: {_EXAMPLE}")
    for key in keys[:3]:
        if not isinstance(request[key], str):
            raise InputError(f"{key} must be text, in quotes.")
    return {key: request[key] for key in keys}


def _reply(decision: Decision) -> dict[str, Any]:
    reply = {k: round(v, 6) if isinstance(v, float) else v for k, v in vars(decision).items()}
    if not decision.notes:
        del reply["notes"]
    return reply


def parse_targets(texts: Iterable[str], contracts: Iterable[str]) -> dict[str, float]:
    """Fill rates by contract, from `0.9` for all of them and `2h=0.95` for one."""
    known = list(contracts)
    general: dict[str, float] = {}
    named: dict[str, float] = {}
    for text in texts:
        name, _, number = text.rpartition("=")
        try:
            target = float(number)
        except ValueError:
            target = -1.0
        if not 0 <= target < 1:
            raise InputError(
                f"--base-stock {text}: give a fill rate below 1, such as 0.95 or {known[0]}=0.95."
            )
        if not name:
            general = dict.fromkeys(known, target)
        elif name in known:
            named[name] = target
        else:
            raise InputError(f"--base-stock {text}: the contracts are {', '.join(known)}.")
    return general | named


def base_stock_table(
    network: ServiceNetwork, targets: Mapping[str, float]
) -> tuple[pl.DataFrame, list[str]]:
    """Levels at the locals as a `stock` table, and a line on each contract's service."""
    parts, locals_ = network.parts_with_demand, network.locations[1:]
    names = [contract.name for contract in network.contracts]
    points = np.empty((len(parts), len(locals_)), np.int64)
    lines, on_time = np.zeros((2, len(names)))
    unmet: dict[str, list[str]] = {name: [] for name in names}
    for row, part in enumerate(parts):
        problem = network.problem(part)
        try:
            result = base_stock_for(problem, targets)
        except ModelError as error:
            raise ModelError(f"Part {part}: {error}") from None
        points[row] = result.base_stock[1:] - 1
        demand = problem.lines_per_year.sum(axis=0)
        lines += demand
        on_time += demand * [result.fill_rates.get(name, 0.0) for name in names]
        for name in result.unmet:
            unmet[name].append(part)

    table = pl.DataFrame(
        {
            "part": np.repeat(parts, len(locals_)),
            "location": np.tile(locals_, len(parts)),
            "reorder_point": points.ravel(),
            "order_quantity": np.ones(points.size, np.int64),
        }
    )
    summaries = [
        _summary(names[k], on_time[k] / lines[k], unmet[names[k]]) for k in np.flatnonzero(lines)
    ]
    return table, summaries


def _summary(contract: str, on_time: float, unmet: list[str]) -> str:
    text = f"Contract {contract}: an estimated {on_time:.1%} of requests on time."
    if unmet:
        text += (
            f" The target is out of reach for {len(unmet):,} of the parts, such as {unmet[0]}: "
            "too many of their requests have no timely delivery, or a late one is cheaper."
        )
    return text
