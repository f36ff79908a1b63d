"""Lateral and direct shipments: what a local does when its shelf is empty (Özkan 2010)."""
