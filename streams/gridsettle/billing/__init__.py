"""From preliminary figures to final runs and invoices."""
