"""Price formulas and the dated rule sets over them."""
