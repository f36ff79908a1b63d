"""From a file or a query to a grid of cells."""
