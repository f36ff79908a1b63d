"""Sourcing requests, answered from the input tables: one JSON line in, one out."""

import json
from collections import OrderedDict
from collections.abc import Iterable, Mapping
from typing import Any, TextIO

from flows.studies.allocate.service_network import ServiceNetwork
from optimisation.errors import ModelError
from optimisation.sourcing import Allocator, Decision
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
            return json.dumps(as_reply(self.decide(**_request(line))), allow_nan=False)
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


def as_reply(decision: Decision) -> dict[str, Any]:
    reply = {k: round(v, 6) if isinstance(v, float) else v for k, v in vars(decision).items()}
    if not decision.notes:
        del reply["notes"]
    return reply
