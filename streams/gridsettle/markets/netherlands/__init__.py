"""The Netherlands, and its operator TenneT."""
