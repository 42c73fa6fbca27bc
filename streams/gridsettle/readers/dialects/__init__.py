"""From the ways in which people write numbers, times and ids to one way."""
