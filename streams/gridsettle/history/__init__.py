"""Replay: read history once, sum its readings in bounded memory, and settle it in parts."""
