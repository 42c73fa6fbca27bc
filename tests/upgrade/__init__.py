"""Stores and topics that earlier releases wrote."""
