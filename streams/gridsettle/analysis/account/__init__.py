"""Questions about the balancing account: its statement, a parameter that balances it, reserves and members."""
