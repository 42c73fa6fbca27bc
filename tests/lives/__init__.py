"""Whole lives of a market, checked against a plain model. docs/design/faults.md describes them."""
