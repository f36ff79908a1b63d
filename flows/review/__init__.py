"""`volplan review`: the planner's pages, and the JSON routes behind them."""
