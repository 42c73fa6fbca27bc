"""Users' files: recognised, freed of their dialect, checked, and written."""
