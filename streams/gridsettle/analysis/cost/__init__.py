"""What a BRP's imbalance cost, against having traded it day-ahead."""
