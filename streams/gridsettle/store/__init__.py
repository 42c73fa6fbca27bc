"""What follows from the facts, in SQL: SQLite embedded, or PostgreSQL for several workers."""
