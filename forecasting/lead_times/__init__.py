"""How long suppliers take."""
