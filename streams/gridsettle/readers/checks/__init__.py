"""From a sheet's cells to checked facts, and those facts against each other."""
