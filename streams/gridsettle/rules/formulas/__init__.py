"""The built-in price formulas. U and D are the regulating prices, S the day-ahead price."""
