"""Facts, records, units and periods. Imports nothing else of gridsettle."""
