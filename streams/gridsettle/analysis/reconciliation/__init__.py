"""Our records against an operator's statement."""
