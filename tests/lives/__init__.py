"""Whole lives of a market, checked against a plain model. docs/faults.md describes them."""
