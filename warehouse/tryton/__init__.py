"""A live Tryton server: the session with it, and its records as volplan's tables."""
