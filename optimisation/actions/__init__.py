"""What to do today: buy, chase, cancel, move and dispose. `decision.decide` is the way in."""
