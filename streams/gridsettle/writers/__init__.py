"""The files that gridsettle writes: results, invoices, ENTSO-E documents and schemas."""
