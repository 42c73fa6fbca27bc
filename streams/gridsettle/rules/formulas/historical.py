"""Designs of the years 2001 to 2009."""
