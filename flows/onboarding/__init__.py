"""Adding a local stock point, and quoting what it takes."""
