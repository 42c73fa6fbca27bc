"""How each table's messages become stored facts."""
