"""An operator's statement of a BRP's imbalances, as it was sent or saved."""
