"""`volplan connect`: from a folder of raw exports to the settings and tables that load them."""
