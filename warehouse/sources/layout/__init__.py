"""Where a table stands in a grid: its header, its columns and its rows of data."""
