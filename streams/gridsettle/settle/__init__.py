"""From facts to figures, one step a file. Pure: live and replay both run this code."""
