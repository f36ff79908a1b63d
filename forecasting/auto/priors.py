"""Every prior and tuning value of `auto`. Equations in this package: docs/methods/forecast.md.

All were chosen by judgement: none comes from a paper, or from a recorded search. `RATE`, `SHARE`
and `SIZE` are the priors of the fitted parameters, so data overrules them; the rest stand.
"""

from typing import NamedTuple


class Normal(NamedTuple):
    """The prior of one parameter."""

    mean: float
    sd: float


# Fitting (eq. 2, 3).
SAMPLE_PARTS, SAMPLE_LINES = 4_000, 150_000  # Enough to settle a few dozen parameters.
MOST_HOLDOUTS, SHORTEST_HOLDOUT_DAYS = 4, 14
HOLDOUT_DISCOUNT = 0.7  # An origin's weight, relative to the next one's.
LEAST_TRAINING_SHARE = 0.2  # An origin with no more of the history behind it has no weight.
TRAINING_RAMP = 5  # How steeply its weight rises from there.
MOST_STEPS, MOST_HALVINGS, DIFFERENCE_STEP = 80, 8, 1e-5
BHHH_STEPS = 5  # Later steps update the curvature by BFGS.
LEAST_CURVATURE = 0.2  # The share of it along a step that an update leaves, at least.
CONVERGED_GAIN = 0.05  # In log posterior, by one step.
MATERIAL_GAIN = 1.0  # The same for each parameter, above which stopping is reported.

# Discounted counts (eq. 4-7).
VOLUME_DECAY = 1.0  # A year, for each channel's share of all lines.
ODDS_OF_NEW = 0.05  # That a part was introduced at its first line, and had not just been quiet.
ODDS_OF_ALIVE = 20  # Against a silent part having become obsolete.
FAST_TSB = 4  # Times the decay rate of TSB.
LEAST_RETENTION = 0.01  # The floor of one less the smoothing constant.

# The gamma mixture (eq. 8, 9).
COMPONENT_SHAPE = 4.0  # With means a factor of two apart, these add up to a smooth density.
SLOWEST_LINES = 0.03  # The lowest mean gives this many lines in the whole history.
FASTEST_FACTOR = 4  # The highest mean, over the fastest part's rate.
LEAST_CV2 = 0.01  # Of the moment-matched component.
PSEUDO_PARTS = 3.0  # Spread over the components, so that no rate is ruled out.
EM_STEPS = 40  # Always all of them. What more would change is in the docs, under eq. 9.

# The rate (eq. 11-14): log factors on the mean and on its variance, and the blend's logits.
CANDIDATES = {
    "weighted history": Normal(mean=0.5, sd=1.5),
    "the whole history": Normal(mean=0, sd=1.5),
    "Croston": Normal(mean=0, sd=1.5),
    "TSB": Normal(mean=0, sd=1.5),
    "fast TSB": Normal(mean=-1, sd=1.5),
}
RATE = {
    "growth": Normal(mean=0, sd=0.2),
    "never_moved": Normal(mean=0, sd=1),
    "new": Normal(mean=0, sd=0.3),
    "obsolete": Normal(mean=-1.2, sd=1.5),
    "sampling_cv2": Normal(mean=0, sd=1),
    "disagreement_cv2": Normal(mean=0, sd=1),
    "drift_cv2": Normal(mean=-3, sd=1.5),
    "burst_cv2": Normal(mean=-3, sd=1.5),
    "never_moved_cv2": Normal(mean=0, sd=1),
    **CANDIDATES,
    **{f"{name} by speed": Normal(mean=0, sd=1) for name in CANDIDATES},
}
MIDDLE_RATE = 4  # Lines a year, between slow and fast.
GROWTH_DAMPING = 0.75  # The share of the growth common to all parts that is taken to go on.
UNTESTED_DRIFT = 2.0  # The factor on drift when there is no holdout.
SHORTEST_WINDOW_DAYS, USUAL_WINDOW_DAYS, MOST_WINDOWS = 28.0, 90.0, 12

# Shares (eq. 15-17).
SHARE = {
    "log_concentration": Normal(mean=1, sd=2),
    "logit_short_memory": Normal(mean=-1, sd=1.5),
    "log_sampling": Normal(mean=0, sd=1),
    "log_drift": Normal(mean=-4, sd=2),
}
LONG_MEMORY_DECAY, SHORT_MEMORY_DECAY = 0.2, 2.0  # A year.
BASE_CONCENTRATION = 20  # The least, in lines, for a part with an installed base.
MOST_PAIRS_SCORED = 8_000
LEAST_SHAPE = 1e-4

# Line sizes (eq. 18-23). A `near_one` term counts for parts whose lines are near one unit.
SIZE = {
    "log_mean_lines": Normal(mean=-0.7, sd=1),
    "shift": Normal(mean=0, sd=0.5),
    "shift_near_one": Normal(mean=0, sd=1),
    "log_variance": Normal(mean=-0.5, sd=1),
    "log_variance_near_one": Normal(mean=0, sd=1),
    "log_variance_lines": Normal(mean=1, sd=1),
    "log_own_variance": Normal(mean=0, sd=0.7),
    "log_variance_between": Normal(mean=0, sd=1),
    "repeat": Normal(mean=-1, sd=1),
    "repeat_by_lines": Normal(mean=0.5, sd=0.5),
    "repeat_by_repeats": Normal(mean=1, sd=0.5),
    "repeat_near_one": Normal(mean=0, sd=1),
}
OFFSET_STEP = 0.5  # Channels' offsets in log size are rounded to this, so that most coincide.
OFFSET_MOST_WEIGHT, OFFSET_RIDGE = 3.0, 20  # One part's weight, and the pull towards none.
BORROWED_LINES = 4.0  # The most that a part's lines at other offsets count for.
APART_LINES, APART_T2, APART_SQUARES = 4, 12, 0.5  # The test for a pair's own distribution.
HALF_LIVES, USUAL_HALF_LIFE = (0.25, 0.5, 1.0, 2.0, 4.0, 8.0), 2.0  # Years.
HALF_WEIGHT_LINES = 3  # A part with this many held-out lines counts half for the half-life.
SIZE_RIDGE = (8.0, 20.0, 20.0)  # Parts that pull the slopes of eq. 21 towards 0.
FARTHEST_PRICE = 2.5  # Standard deviations from the mean log price.
MOST_LINES_SCORED = 4_000
DEAR_QUANTILE = 0.8  # A line of this value counts half as much as the dearest.
LIKELIHOOD_FLOOR = 1e-5  # Keeps one freak size from steering the fit.
LOWEST_Z, HIGHEST_Z, Z_STEP = -2.4, 3.2, 0.2  # Where the log-normal is discretised.
TRIMMED_TAIL = 0.002

# The self-check (eq. 24-28).
USUAL_FACTOR = 1.25  # What a model leaves out costs service more often than it adds to it.
LARGEST_FACTOR = 4.0  # Past this, more stock is not the remedy.
CV_BETWEEN_HISTORIES, CV_BETWEEN_YEARS, CV_BETWEEN_CHANNELS = 0.6, 0.25, 0.2
MOST_CHECKS, SPACINGS_DAYS, SPACINGS_IN_HISTORY = 4, (364, 182, 91, 42, 21), 3.5
THIN_WEIGHT = 0.1  # Keeps an age that only a fading plan has reached from counting in full.
CONVINCING_MISSES = 20

# Booking periods (eq. 29-34).
UNBOOKED_PARTS, BOOKED_PARTS = 2.0, 0.05  # Pseudo-parts with no period, and with each period.
BOOKING_EM_STEPS = 100
SURE_OF_BOOKING = 0.9
FIXED_DAY_SCATTER = 0.2  # Of a period. It takes in the first or last working day of a month.
LEAST_DISPERSION = 0.2  # Of a count, relative to Poisson: a full record leaves some doubt too.
SHARED_ERROR = {
    "drift": Normal(mean=-2.5, sd=1.5),
    "sampling": Normal(mean=0, sd=1.5),
    "log_scale": Normal(mean=0, sd=1),
}
LEAST_SIZE_VARIANCE = 0.05  # In logs. Parts with steadier sizes are left out of that fit.
