"""What a forecast rests on, and how well past forecasts and plans did."""
