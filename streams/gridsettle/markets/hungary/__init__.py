"""Hungary, and its operator MAVIR."""
