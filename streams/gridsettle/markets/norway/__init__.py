"""Norway, before the common Nordic design."""
