"""Commands that settle history, and check figures against it."""
