from datetime import date, datetime

import polars as pl
import pytest

from forecasting import ForecastError, forecast

LINES = pl.DataFrame({"date": [date(2024, 1, 1)], "part": "bolt", "quantity": 1})


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        ({"order_lines": LINES.lazy()}, "order_lines must be a Polars DataFrame"),
        ({"parts": {"part": ["bolt"]}}, "parts must be a Polars DataFrame"),
        ({"as_of": "2025-01-01"}, "as_of must be a datetime.date"),
        ({"as_of": datetime(2025, 1, 1)}, "as_of must be a datetime.date"),
        ({"streams": "projects"}, "must be lists of names"),
        ({"settings": {"method": "sba"}}, "settings must be ForecastSettings"),
    ],
)
def test_an_argument_of_another_type_is_named(slip, message):
    with pytest.raises(ForecastError, match=message):
        forecast(**{"order_lines": LINES, "as_of": date(2025, 1, 1)} | slip)
