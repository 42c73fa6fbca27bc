"""A seeded, plausible electricity market: `market` makes its tables and `folder` writes them."""
