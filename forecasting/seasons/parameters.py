"""Every tuning value of the search for seasons. All were chosen by judgement."""

WEEKS = 52
"""Equal steps of a year of 365.25 days, from 1 January."""

# What is searched (eq. 1, 2).
FEWEST_WEEKS, SETTLED_WEEKS, MOST_YEARS = 65, 103, 6  # A quarter must have been seen twice.
MOST_PARTS = 10_000  # The busiest. The others follow their group.
OWN_LINES = 24  # The fewest for a part to be tested for a profile of its own.
MOST_PAIRS, PAIR_LINES = 10_000, 12  # The busiest, from so many lines, may differ from their part.
HALF_WEIGHT_LINES = 200  # A year. In a pool, no part weighs more than this many lines.
BUSY_LINES = 12  # A year. Parts without a group are pooled as busy or as slow.
NEW_CHANCE = 0.01  # A less likely silence at the start means that the part was not yet in use.
COARSE_GAP_DAYS, COARSEST_GAP_DAYS = 8, 45  # Between dates: too wide for single weeks; for seasons.
COARSE_DAY_SHARE = 0.25  # With so many lines on one day of the month, they are monthly totals.
MOST_YEARLY_GROWTH, GROWTH_RIDGE_LINES = 0.7, 20  # Of the level near the history's ends, in logs.
SIZED_LINES, LARGEST_RELATIVE_SIZE = 10, 5.0  # Lines a year, for seasons in their sizes; their cap.

# The scales of time, from broad to fine (eq. 3-5).
WIDTHS_WEEKS = 3.0, 1.2, 0.5
FREEDOM = 5, 8, 20  # Independent values in a year: fewer than white noise has, as drift is smooth.
LEAST_YEAR_SHARE = 0.25  # Of the busiest year's demand, for another to be compared with it.
AMPLITUDES = 0.0, 0.07, 0.17, 0.4, 1.0  # Root mean square of a profile about 1.
AMPLITUDE_CHANCES = (0.1, 0.15, 0.25, 0.3, 0.2), *[(0.45, 0.22, 0.17, 0.12, 0.04)] * 2  # By scale.
NO_DRIFT_CHANCE = 0.4  # That the noise at a scale is just what the finest scale's explains.
SEASONAL_CHANCE = 0.15  # Before any demand is seen.
COMMON_AGREEMENT = 3.0  # The t statistic from which that chance is learnt from the rows.
FEW_ROWS = 10  # Among more, some agree by luck, or have bursts in the same week of two years.
NORMAL_SPREAD = 0.5  # The share of the weeks that carries the squares of two years' normal noise.
PSEUDO_ROWS, EM_STEPS = 10, 30
UNUSED_BELOW, USED_FROM = 0.5, 0.9  # The chance of a season, between which it is faded in.

# How far a pool's profile holds for a member (eq. 6): powers of it, and their prior chances.
POWERS = {0.0: 0.15, 0.5: 0.1, 1.0: 0.6, 1.5: 0.07, 2.5: 0.04, 4.0: 0.04}

# The margin for peaks (eq. 7, 8).
MARGIN_LINES, MARGIN_FACTOR = 4.0, 1.25  # A week's lines, and its factor, from which it matters.
MARGIN_PAIRS = 1_000  # The busiest.
LUCKY_WEEK = 1.5  # Standard deviations by which the busiest seven days of about 27 pass the mean.
LARGEST_SQUARE = 9.0  # Of a week's relative error, so that one freak does not set the margin.
SAFETY_FACTOR = 1.645  # The normal quantile at 95%.

LEAST_FACTOR = 0.05  # Of a profile, and of a dated factor as exposure.
LEAST_AMPLITUDE = 0.03  # A flatter profile is dropped.
PLAIN_AMPLITUDE = 0.1  # With so much from its pool, a member is known to be seasonal.
LINES_IN_STOCK, HORIZON_STEP_DAYS = 2, 28  # That a level's stock lasts; to keep the horizon still.
MOST_WEEKS_BESIDE, USUAL_POWER = 2, 4  # For the self-check: how a level covers nearby weeks.
WEEKS_BACK, WEEKS_AHEAD = 52, 182  # Of the curves: from an old plan to beyond the outlook.
