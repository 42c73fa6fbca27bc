"""ENTSO-E's documents (IEC 62325), and the metered data that is sent in their style."""
