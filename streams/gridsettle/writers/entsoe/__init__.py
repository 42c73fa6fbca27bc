"""Results as ENTSO-E documents."""
