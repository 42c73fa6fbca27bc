"""Commands that read files without settling them."""
