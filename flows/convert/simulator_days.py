"""Days as the simulator counts them: from a Monday, so that it knows each one's weekday."""

from datetime import date

from forecasting.history.cleaning import NetLines
from forecasting.history.lines import History
from forecasting.tables import day_number
from optimisation import OrderLines

FIRST_MONDAY = day_number(date(1970, 1, 5))
"""The simulator's day 0, as the forecast and Polars number their days."""


def simulator_day(day: date | int) -> float:
    """Of a date, or of one of the forecast's day numbers."""
    return float((day_number(day) if isinstance(day, date) else day) - FIRST_MONDAY)


def simulator_lines(lines: History | NetLines) -> OrderLines:
    days = lines.day - FIRST_MONDAY
    return OrderLines(days, lines.part, lines.channel, lines.quantity, lines.order)
