"""What the Nordic countries share: their common designs, and the exchange Nord Pool."""
