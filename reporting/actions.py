"""What to do today, as the reports read it (docs/actions.md)."""

import polars as pl

BUY, LAST_BUY, CHASE, CANCEL = "buy", "last_buy", "chase", "cancel"
MOVE, DISPOSE = "move", "dispose"

ACTION_FILE = {
    **dict.fromkeys(["action", "part", "location", "from_location"], pl.String),
    **dict.fromkeys(["supplier", "order_id"], pl.String),
    "quantity": pl.Float64,
    "value": pl.Float64,
    "by": pl.Date,  # the last day on which to act
    "lines_gained": pl.Float64,
    "reason": pl.String,
}
"""The columns of actions.csv."""

_ABOUT_PART = dict.fromkeys(["description", "criticality"], pl.String)

ACTIONS = {
    **ACTION_FILE,
    **_ABOUT_PART,
    "cost": pl.Float64,  # what the rank divides by: a purchase's value, or else a shipment's cost
    "later": pl.Boolean,  # a purchase that can wait for a later plan
}
"""Best first."""

RUN_OUTS = {
    "part": pl.String,
    **_ABOUT_PART,
    **dict.fromkeys(["supplier", "location"], pl.String),
    "on_hand": pl.Float64,
    "runs_out_on": pl.Date,
    "back_on": pl.Date,  # null where nothing more will come
    "order_id": pl.String,  # the purchase order that it waits for
    "lines_at_risk": pl.Float64,
}
"""Soonest first."""

DEAD_STOCK = {
    "part": pl.String,
    **_ABOUT_PART,
    "location": pl.String,
    "quantity": pl.Float64,
    "value": pl.Float64,
    "last_demand": pl.Date,  # anywhere in the network
    "age": pl.String,
    "to_dispose": pl.Float64,
}
"""Largest value first."""

AGES = ("1 to 2 years", "2 to 3 years", "3 years or more", "No demand on record")

TRANSITION = {
    "part": pl.String,
    "location": pl.String,
    "order": pl.Float64,  # at a local, what its level still draws on central
    "position": pl.Float64,  # before that
    "surplus": pl.Float64,  # on the shelf above the level, of the part's own number
    "used_up": pl.Float64,  # of a replaced part, what is left to serve its successor
}
"""The pairs that are away from their level once the moves are made."""
