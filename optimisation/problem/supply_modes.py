"""Which supply model each part follows, and whether the network has what that model needs."""

import numpy as np

from optimisation.errors import ModelError
from optimisation.network import SUPPLY_MODELS, Network
from optimisation.policy import Policy
from optimisation.settings import PlanSettings

MODES = ("regular", "lateral", "direct", "both")
"""In the order of Özkan's models 1 to 4. In the index, 1 is the lateral bit and 2 the direct."""
REGULAR, LATERAL, DIRECT, BOTH = range(4)

DIRECT_COLUMNS = ("direct_days", "direct_cost", "emergency_days", "emergency_cost")
"""What a local needs for direct supply."""


def asked_supply(
    network: Network, settings: PlanSettings, policy: Policy | None = None
) -> np.ndarray:
    """(P,) The policy's model, else the part's own, else the plan's. It may be `best`."""
    names = np.where(network.supply == "", settings.supply, network.supply)
    if policy is not None and policy.supply is not None:
        if unknown := sorted(set(np.unique(policy.supply).tolist()) - {"", *SUPPLY_MODELS}):
            raise ModelError(f"Supply {unknown[0]!r} is not one of {', '.join(SUPPLY_MODELS)}.")
        names = np.where(policy.supply == "", names, policy.supply)
    return names


def uses_shipments(network: Network, settings: PlanSettings, policy: Policy | None = None) -> bool:
    """Whether any part may be served otherwise than by waiting for its own replenishment."""
    names = asked_supply(network, settings, policy)
    return len(network.locations) > 1 and bool((names != "regular").any())


def allowed_modes(network: Network, names: np.ndarray) -> np.ndarray:
    """(P, 4) The models that each part may follow. `best` takes all that the network can do."""
    allowed = names[:, None] == np.array(MODES)
    if len(network.locations) == 1:
        return np.broadcast_to(np.arange(4) == REGULAR, allowed.shape).copy()
    lacks = what_is_missing(network)
    for mode, lack in enumerate(lacks):
        if lack and allowed[:, mode].any():
            part = network.parts[int(allowed[:, mode].argmax())]
            raise ModelError(
                f"Part {part} has supply '{MODES[mode]}', from plan.supply or its own supply "
                f"column, but {lack}. Add what is missing, or choose another supply model."
            )
    return allowed | ((names == "best")[:, None] & np.array([not lack for lack in lacks]))


def modes_in_force(network: Network, settings: PlanSettings, policy: Policy) -> np.ndarray:
    """(P,) The model that each part follows. Where `best` has chosen nothing yet, regular."""
    return allowed_modes(network, asked_supply(network, settings, policy)).argmax(axis=1)


def what_is_missing(network: Network) -> tuple[str, ...]:
    """For each model, why the network cannot follow it, or "" if it can."""
    has_lanes = any(lane.from_location and lane.to_location for lane in network.lanes)
    lateral = "" if has_lanes else "the lanes table has no lane between two locals"
    demand = network.lines_per_year.sum(axis=0)
    gaps = [
        f"{location.name} has no {', '.join(blank)}"
        for at, location in enumerate(network.locations)
        if at > 0 and demand[at] > 0
        if (blank := [name for name in DIRECT_COLUMNS if getattr(location, name) is None])
    ]
    more = f"; and {len(gaps) - 3} more" if len(gaps) > 3 else ""
    direct = f"in the locations table {'; '.join(gaps[:3])}{more}" if gaps else ""
    return "", lateral, direct, ", and ".join(filter(None, (lateral, direct)))
