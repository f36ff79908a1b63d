"""The forecast's self-check: plan on past days, replay what followed, and measure the gap."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from flows.settings import Settings
from flows.steps.correction import Correction
from flows.steps.network import build_network
from forecasting import Delays, Forecast
from forecasting.demand import forecast_records
from forecasting.history import History
from forecasting.shortfall import Check, check_days, shortfall_factors
from optimisation import optimise
from optimisation.simulation import OrderLines, replay
from warehouse.snapshot import Snapshot

__all__ = ["Correction", "calibrate", "monday_days"]

MOST_PAIRS = 20_000
FEWEST_PARTS = 800
MOST_LINES = 250_000
"""A larger network is checked on a sample of its parts."""

_FIRST_MONDAY = 4
_REPLICATIONS = 4


def calibrate(
    snapshot: Snapshot, settings: Settings, as_of: date, forecast: Forecast, delays: Delays
) -> Correction:
    """How far to correct `auto`. Other methods, and rates that the planner gave, stand as is."""
    rate = forecast.lines_per_year
    forecast_lines = (rate * ~forecast.given).sum(axis=0)
    history = forecast.records.history
    checked = settings.forecast.method == "auto" and settings.forecast.self_check
    if not (checked and forecast_lines.any() and len(history.day)):
        return Correction()

    past = _Past(snapshot, _plain(settings), as_of, forecast, delays, _sample(forecast))
    days = check_days(history, settings.forecast.horizon_days)
    checks = [check for day, weight in days if (check := past.check(day, weight))]
    waiting = settings.plan.measure == "waiting_time"
    found = shortfall_factors(checks, rate.shape[1], waiting)
    uncertain = forecast_lines / np.maximum(rate.sum(axis=0), 1e-300)
    factors = 1 + uncertain * (found.by_channel - 1)
    overall = float(np.average(factors, weights=rate.sum(axis=0)))
    correction = Correction(tuple(factors.tolist()), overall, waiting)
    note = _note(correction, len(checks), found.promised, found.delivered, settings)
    return replace(correction, note=note + (_BEYOND_LIMIT if found.limited else ""))


def monday_days(day: np.ndarray | int) -> np.ndarray:
    """The forecast's day numbers as the simulator counts them: from a Monday."""
    return np.asarray(day) - _FIRST_MONDAY


@dataclass(frozen=True)
class _Past:
    snapshot: Snapshot
    settings: Settings
    as_of: date
    forecast: Forecast
    delays: Delays
    parts: np.ndarray

    def check(self, day: int, weight: float) -> Check | None:
        """Plan on `day` and replay what followed; None if there was nothing to plan or to see."""
        records, plan = self.forecast.records, self.settings.plan
        end = min(day + self.settings.forecast.horizon_days, records.history.end)
        history = records.history.take(self.parts).before(end)
        then = records.past(self.parts, day)
        # A channel with no lines yet was promised nothing.
        active = np.bincount(then.history.channel, minlength=history.shape[1]) > 0
        active[records.channels.planned :] = False
        history = history.where(active[history.channel])
        if not (history.day >= day).any():
            return None
        forecast = forecast_records(then, self.settings.forecast)
        snapshot = replace(self.snapshot, overrides=self.snapshot.overrides.clear())
        network = build_network(snapshot, forecast, self.delays, self.settings, self.as_of)
        network = replace(network, supply=np.array(""))
        solution = optimise(network, plan, rough=True)
        period = float(monday_days(day)), float(monday_days(end))
        seen = replay(network, solution.policy, _lines(history), *period, plan, 0, _REPLICATIONS)
        return Check(
            day=day,
            end=end,
            weight=weight,
            promised=solution.evaluation.service,
            delivered=seen.service(plan.measure),
            lines=seen.lines.sum(axis=0),
            missed=seen.lines - seen.filled,
            expected_misses=(
                (network.lines_per_year * (1 - solution.evaluation.line_fill)).sum(axis=0)
                * (end - day)
                / 365.25
                * (seen.lines.sum(axis=0) > 0)
            ),
        )


def _lines(history: History) -> OrderLines:
    days = monday_days(history.day)
    return OrderLines(days, history.part, history.channel, history.quantity, history.order)


def _plain(settings: Settings) -> Settings:
    """The forecast is what is on trial, so the past plans are of the kind that is quick to make."""
    plain = {"scope": "network", "supply": "regular", "solver": "lagrangian", "budget": None}
    return settings.model_copy(update={"plan": settings.plan.model_copy(update=plain)})


def _sample(forecast: Forecast) -> np.ndarray:
    records = forecast.records
    eligible = np.flatnonzero(records.current & ~forecast.given.all(axis=1))
    most_parts = max(MOST_PAIRS // forecast.given.shape[1], FEWEST_PARTS)
    return records.history.sample(most_parts, MOST_LINES, among=eligible)


_BEYOND_LIMIT = (
    " The gap is wider than the self-check will correct, so service may fall short. "
    "Seasonal or fast-changing demand does this: replan often, and see `volplan backtest`."
)


def _note(
    correction: Correction, checks: int, promised: float, delivered: float, settings: Settings
) -> str:
    def shown(service: float) -> str:
        return f"{service:.3g} days" if correction.waiting else f"{service:.1%}"

    if checks:
        plans = (
            "1 plan made on a past date" if checks == 1 else f"{checks} plans made on past dates"
        )
        found = f"Self-check: {plans} promised {shown(promised)} and delivered {shown(delivered)}."
    else:
        found = "Self-check: the history is too short to replay, so a margin is added."
    target = settings.plan.target_wait_days if correction.waiting else settings.plan.target
    inverse = Correction((1 / correction.overall,), waiting=correction.waiting)
    aim = float(inverse.expected(np.array(target), np.array(0)))
    return f"{found} To deliver {shown(target)}, the plan aims at {shown(aim)}."
