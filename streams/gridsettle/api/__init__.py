"""The functions that `gridsettle` exports. The commands call them too, and none loads pandas before it must."""
