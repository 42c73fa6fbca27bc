"""Small exports in the shapes that grid operators' portals give, and the mappings that read them."""

from decimal import Decimal


def lines(*rows):
    return "".join(f"{row}\n" for row in rows)


def entry(columns, *keys, table="readings"):
    return lines(f"[[{table}]]", f"columns = {{ {columns} }}", *keys)


def one_meter(columns, *keys, zone="Europe/Vienna"):
    return entry(columns, 'fixed = { meter = "M1" }', f'timezone = "{zone}"', *keys)


def wh(rows):
    """Each reading's day of the month, time and Wh."""
    return [(row["start"][8:16], int(Decimal(row["mwh"]) * 10**6)) for row in rows]
