"""Commands that run and feed the live service."""
