"""Finland, before the common Nordic design."""
