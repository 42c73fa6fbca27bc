"""Poland, and its operator PSE."""
