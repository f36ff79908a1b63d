"""The tuning values of the actions. All were chosen by judgement."""

LEAST_LINES = 0.1
"""Fewer lines are not worth chasing an order, rationing a part or listing an empty shelf."""

DEAD_DAYS = 5 * 365
"""What the network will not use within this time is better sold or scrapped."""
KEEP_CHANCE = 0.95
"""What is kept from disposal is enough for that time with this chance."""

CANCEL_DAYS = 91
"""Units on order are not cancelled if they would be ordered again within this time."""

RETURN_DAYS = 365
"""Central takes back what the other locations will use within this time."""
USUAL_WAIT_DAYS = 7
"""That a local is taken to wait at central, to judge what its level alone would fill."""
LEAST_LINE_VALUE = 50.0
"""However cheap the parts, a missed line is worth this much money to avoid."""

CHASE_SAVES = 0.5
"""The share of an order's remaining time that chasing it is taken to save."""
CHASE_NOTICE_DAYS = 7
"""A supplier needs this long to bring a delivery forward."""
LEAST_OVERDUE_LINES = 0.005
"""For this many, an order is chased if it is overdue and central has run out."""

RUN_OUT_DAYS = 91
"""How far ahead empty shelves are listed."""

RATION_STEPS = 8
"""A location's claim on a central that is short is weighed in at most this many portions."""

LEAST_SHARE_OF_YEAR = 0.1
"""A purchase helps for what its lead time leaves of the year, and for at least this."""
