"""Planning under regular supply, in which every local waits for its own replenishments."""
