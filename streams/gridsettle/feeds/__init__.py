"""The operators' public services. This is the only package that asks another host for data."""
