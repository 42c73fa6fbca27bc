"""Real services and comparisons that several tests share."""
