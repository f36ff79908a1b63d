"""Reads a stock ledger: tells its movements apart, and gives each table its own."""
