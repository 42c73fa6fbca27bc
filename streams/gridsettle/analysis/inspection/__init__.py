"""What `gridsettle check` says of files."""
