"""The codes that documents have for units."""

UNITS = {"MAW": "mw", "KWT": "kw", "MWH": "mwh", "KWH": "kwh", "WHR": "wh"}
REACTIVE_UNITS = ("K3", "KVR", "MAH", "MAR", "KVARH", "MVARH")
