"""The priors and thresholds of the lead-time model (docs/methods/lead-times.md).

All are chosen by judgement, unless their note names another origin.
"""

# Orders that are set aside

SHORT_DELIVERY_TOLERANCE = 0.1
"""An order that lacks no more than this share of its quantity is closed short."""
DEAD_AFTER_DAYS = 365
"""An order this long overdue is dead, unless its supplier has delivered nearly as late."""
SUSPECT_AFTER_DAYS = 60
"""The same for an order that later ones have overtaken, once enough have been received."""
GRACE_DAYS = 7
"""An order that is no more overdue than this is never dead."""
DEAD_FACTOR = 2.0
"""A dead order is this many times as late as nearly all received ones."""
ORDERS_THAT_SHOW_HABITS = 12
RUN_OF_ORDERS = 3
"""So many orders in a row are a pattern, and no longer an accident."""
SCHEDULE_GAP_DAYS = 21
"""Dates of one order that lie this far apart can be a delivery schedule..."""
SCHEDULE_LARGEST_SHARE = 2 / 3
"""...unless one date has more than this share of the quantity."""
FAR_FACTOR, FAR_MARGIN_DAYS = 1.5, 30
"""A promise is far-dated beyond this many times the ordinary lead time, plus the margin."""
FAR_SDS = 3.0
"""It must also stand out by this many standard deviations of the part's log times."""
LEAST_SHARE = 0.25
"""The share of a part's orders that bears out its master's figure, or its listed supplier."""
ON_THE_DAY_DAYS = 2
"""An order that came within this many days of the master's figure kept to it."""
SAME_DAY_MASTER_DAYS = 5
"""From this master's figure up, a receipt on the order date was booked after the fact."""

# A part's usual time

OFFSET_DAYS = 7.0
"""Times are compared as log(days + this): 0 then has a logarithm, and 1 is not half of 2."""
USUAL_SCATTER, SCATTER_ORDERS = 0.15, 2.0
"""The standard deviation of one order's log time, and how many orders that belief is worth."""
LEAST_SCATTER = 0.03
"""About the rounding of a lead time of a month to whole days."""
LARGEST_STEP = 0.7
"""In estimating the scatter, a step in log time between successive orders is capped at this."""
FLUKE_CHANCE = 0.05
"""The least chance that one order says nothing of its part: a rush, a mishap or a call-off."""
MASTER_SHARES, SHARE_PARTS = (0.8, 0.1, 0.1), 2.0
"""The shares of figures that are right, off like the supplier's others, and off on their own;
and how many parts that belief is worth."""
SHIFT_SD, SLOPE_SD = 1.0, 0.5
"""Of a supplier's log ratio of true to master's time, and of its slope on the master's figure."""
USUAL_PART_SD = 0.2
"""Of a part's log ratio around its supplier's. This belief is worth one part."""
LONE_ERROR_SD = 1.2
"""Of the log ratio of a figure that is off on its own."""
REACH = 1.5
"""Measured parts speak for those of their supplier whose master's figure is within this factor."""
MIXED_MASTERS_SD = 0.1
"""A supplier's parts are alike if their log figures differ by less than this."""
MOST_UNNAMED_PARTS = 4
"""Orders that name no part count as this many of their supplier's parts at most."""
NEGLIGIBLE_SHIFT = 0.05
"""The master's figure stands if the estimate is this close to it, in log time."""
WRONG_CHANCE, WRONG_SHIFT, WRONG_DAYS = 0.9, 0.18, 5.0
"""A figure is listed as wrong if it is this likely to be, and is off by this much both in log
time and in days."""
BAD_LUCK_CHANCE = 5e-5
"""A figure that every promise agrees with is not listed if its supplier's ordinary lateness gives
such orders with this chance: once in twenty plans of a thousand parts."""

# Changes

CHANGE_SCORE, CHANGE_SHIFT = 6.0, 0.18
"""A change needs this Welch statistic, and this step in log time. The statistic is high because
the best of many splits is taken, and delays have a long tail."""
FALSE_CHANGE_CHANCE = 2e-4
"""A change needs so many orders since that flukes alone give them with at most this chance."""
AGREEMENT = 0.75
"""The share of a supplier's parts that must show its change; and of a part's orders that must lie
on one side of a figure for it to be listed as wrong."""
WEIGHT_BEFORE_CHANGE = 0.1
"""What an order from before a change still says about the usual time."""

# The spread around the usual time

REFERENCE_DAYS = 45.0
"""The lead time to which delays are scaled, so that a supplier's parts can share one fit."""
GROWTH_MARGIN = 4.0
"""The gain in log-likelihood from which delays are taken to grow with the lead time."""
NEGLIGIBLE_EARLINESS_DAYS = 0.5
"""A supplier that is less early than this on average is taken as never early."""
LEAST_DOUBT = 0.05
"""A smaller posterior standard deviation of the log time is not planned for."""
