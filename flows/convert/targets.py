"""The target that a planner set for a location, in the plan's measure."""

from optimisation import Location, PlanSettings


def target_field(settings: PlanSettings) -> str:
    """What the target is called, both in the settings and in the locations table."""
    return "target_wait_days" if settings.measure == "waiting_time" else "target"


def location_target(location: Location, settings: PlanSettings) -> float:
    """The location's own, or else the plan's."""
    own = getattr(location, target_field(settings))
    return float(getattr(settings, target_field(settings)) if own is None else own)
