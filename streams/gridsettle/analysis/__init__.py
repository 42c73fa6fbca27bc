"""Questions asked of a settled market: other designs, the account over time, and a BRP's members."""
