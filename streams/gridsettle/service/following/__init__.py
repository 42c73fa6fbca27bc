"""Keep taking an area's prices from its source."""
