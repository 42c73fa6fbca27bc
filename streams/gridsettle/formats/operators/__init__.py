"""The files that system operators publish, as market data. An official price is never an input."""
