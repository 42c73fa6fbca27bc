"""Belgium, and its operator Elia."""
