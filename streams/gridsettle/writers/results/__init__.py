"""The result tables, in each of their formats."""
