"""What the columns of a table mean: our own five tables, a user's mapping, or an operator's layout."""
