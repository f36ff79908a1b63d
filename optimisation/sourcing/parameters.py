"""Tuning values of the sourcing rules. All were chosen by judgement."""

# Value iteration.
MOST_STATES, AUTO_STATES = 1_000_000, 100_000  # For the exact rules; and for `auto` to be optimal.
VALUE_TOLERANCE = 1e-7  # It stops when the bounds on the yearly cost are this close, as a share.
ACCEPTED_GAP = 1e-3  # When the work runs out first, bounds this close will do, with a note.
MOST_WORK, SWEEP_WORK = 3e9, 200  # Updates of a site in a state: in all, and to start a sweep.
SWEEP_LEAD_TIMES = 2  # A policy is kept for about as long as the network remembers its state.
FEWEST_SWEEPS, ROOM_FOR_POLICIES = 5, 10  # Sweeps of a policy; policies that the work must allow.
# The fixed point of the overflow. It has converged when no stock-out chance moves by more.
OVERFLOW_TOLERANCE, MOST_ITERATIONS, UNDAMPED_ITERATIONS, DAMPING = 1e-6, 2_000, 200, 0.5
MOST_UNITS, NO_GAIN = 10_000, 1e-9  # The search for base stock adds a unit at a time.
WARM_UP_SHARE = 0.05  # Simulated requests that are not counted.
