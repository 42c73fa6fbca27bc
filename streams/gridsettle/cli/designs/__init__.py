"""Commands that compare market designs."""
