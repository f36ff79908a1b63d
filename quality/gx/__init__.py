"""All that knows of Great Expectations."""
