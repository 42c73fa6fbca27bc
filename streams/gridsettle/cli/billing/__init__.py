"""Commands that lead from settled periods to invoices."""
