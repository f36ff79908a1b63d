"""A warehouse at one moment: what is on its shelves, what it owes, and what is on its way."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from optimisation.arguments import as_numbers
from optimisation.errors import ModelError
from optimisation.network import Network
from optimisation.policy import Policy
from optimisation.settings import PlanSettings
from optimisation.simulation.flat_network import calendar_days, working_clock
from optimisation.simulation.records import DUE, OUTSTANDING, OWED, REQUESTED

_SLACK = 1e-6
"""Of a subunit, so that 0.3 litres are three tenths."""


@dataclass(frozen=True, eq=False)
class Outstanding:
    """Unfinished business, an element for each entry. Any field may be one value for all.

    | `kind` | `quantity` is | Position of `location` |
    |---|---|---|
    | `OWED` | Owed to a customer of the location. | Lowered |
    | `REQUESTED` | A local's order that central has yet to ship. | Raised; central's is lowered |
    | `DUE` | To arrive on `day`, from the supplier or, at a local, by road. | Raised |

    What waits at a location is served whole, in the order listed, and before any new line.
    """

    part: np.ndarray
    location: np.ndarray
    kind: np.ndarray
    quantity: np.ndarray
    """Stock units, which may be fractional."""
    day: np.ndarray
    """As in `OrderLines`; read for `DUE` alone. What is overdue arrives at the start."""

    def __post_init__(self) -> None:
        given = {name: as_numbers(name, values) for name, values in vars(self).items()}
        for name, values in zip(given, np.broadcast_arrays(*given.values()), strict=True):
            if not np.isfinite(values).all() or (name != "day" and (values < 0).any()):
                raise ModelError(f"What is outstanding has a {name} that is missing or negative.")
            kind = np.float64 if name in ("quantity", "day") else np.int64
            object.__setattr__(self, name, np.array(values, kind, ndmin=1))
        if (self.kind > DUE).any() or ((self.kind == REQUESTED) & (self.location == 0)).any():
            raise ModelError("What is outstanding must be owed, due, or requested by a local.")

    @classmethod
    def nothing(cls) -> Self:
        return cls(*np.zeros((5, 0)))


@dataclass(frozen=True, eq=False)
class Shelves:
    """Where a simulation starts, or has ended."""

    on_hand: np.ndarray
    """(P, L) Stock units, with those set aside for a waiting line."""
    outstanding: Outstanding = field(default_factory=Outstanding.nothing)

    def __post_init__(self) -> None:
        on_hand = np.array(as_numbers("on_hand", self.on_hand), np.float64)
        if on_hand.ndim != 2 or not (np.isfinite(on_hand) & (on_hand >= 0)).all():
            raise ModelError("Stock on hand must be 0 or more for each part and location.")
        object.__setattr__(self, "on_hand", on_hand)
        entries = self.outstanding
        if ((entries.part >= len(on_hand)) | (entries.location >= on_hand.shape[1])).any():
            raise ModelError("What is outstanding names a part or location that has no shelf.")

    @classmethod
    def full(cls, policy: Policy) -> Self:
        """R + Q on every shelf."""
        return cls(policy.reorder_point + policy.order_quantity)

    @property
    def position(self) -> np.ndarray:
        """(P, L) On hand and on order, less what is owed; at central, to the locals too."""
        position, entries = self.on_hand.copy(), self.outstanding
        signed = np.where(entries.kind == OWED, -entries.quantity, entries.quantity)
        np.add.at(position, (entries.part, entries.location), signed)
        np.subtract.at(position[:, 0], entries.part, signed * (entries.kind == REQUESTED))
        return position


def flat_shelves(
    shelves: Shelves, network: Network, settings: PlanSettings
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For the kernels: the stock, the entries by part, and where each part's entries begin.

    They count whole subunits. Stock and orders are rounded down, and what is owed up.
    """
    if shelves.on_hand.shape != (needed := (len(network.parts), len(network.locations))):
        raise ModelError(f"The shelves have shape {shelves.on_hand.shape}, and need {needed}.")
    stock = np.floor(shelves.on_hand * network.subunits[:, None] + _SLACK).astype(np.int64)
    given = shelves.outstanding
    exact = given.quantity * network.subunits[given.part]
    entries = np.zeros(len(exact), OUTSTANDING)
    entries["part"], entries["location"], entries["kind"] = given.part, given.location, given.kind
    entries["quantity"] = np.where(given.kind == OWED, np.ceil(exact - _SLACK), exact + _SLACK)
    entries["day"] = working_clock(given.day, settings)
    entries = entries[entries["quantity"] > 0]
    entries = entries[np.argsort(entries["part"], kind="stable")]
    return stock, entries, np.searchsorted(entries["part"], np.arange(len(stock) + 1))


def shelves_of(
    stock: np.ndarray, entries: np.ndarray, network: Network, settings: PlanSettings
) -> Shelves:
    """The inverse of `flat_shelves`."""
    quantity = entries["quantity"] / network.subunits[entries["part"]]
    day = calendar_days(entries["day"], settings)
    outstanding = Outstanding(entries["part"], entries["location"], entries["kind"], quantity, day)
    return Shelves(stock / network.subunits[:, None], outstanding)
