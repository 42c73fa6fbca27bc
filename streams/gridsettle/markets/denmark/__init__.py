"""Denmark, and its operator Energinet."""
