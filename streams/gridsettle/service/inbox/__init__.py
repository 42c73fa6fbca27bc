"""The embedded source of facts: files in a folder."""
