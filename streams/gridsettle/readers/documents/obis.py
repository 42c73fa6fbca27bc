"""What an OBIS code, such as 1-1:1.29.0, says of its values: medium-channel:quantity.processing.tariff."""

import re

from gridsettle.readers.documents.channels import FEED_IN, OFFTAKE, REACTIVE, REGISTER, Product

_CODE = re.compile(r"(?:(\d{1,3})-(\d{1,3}):)?(\d{1,3})\.(\d{1,3})\.(\d{1,3})(?!\d)")
_ELECTRICITY = 1
_FIRST_CHANNEL_OF_A_UTILITY = 65
_DIRECTIONS = {1: OFFTAKE, 2: FEED_IN}
_REACTIVE = range(3, 9)
_PROFILE = 29
_UNITS = {**dict.fromkeys((9, 10, _PROFILE), "KWH"), **dict.fromkeys((4, 5), "KWT")}
_NO_ENERGY_OF_AN_INTERVAL = {
    8: REGISTER,
    7: "holds momentary values",
    **dict.fromkeys((1, 3, 11, 13, 21, 23), "holds minima"),
    **dict.fromkeys((2, 6, 12, 16, 22, 26), "holds maxima"),
}


def product(code: str) -> Product:
    """Any other code is taken for a load profile whose direction and unit are not known."""
    if not (found := _CODE.match(code)):
        return Product(code)
    medium, channel, quantity, processing, tariff = map(int, found.groups("1"))
    if medium != _ELECTRICITY:
        return Product(code, unread="is not electricity")
    if quantity in _REACTIVE:
        return Product(code, unread=REACTIVE)
    return Product(
        code,
        _DIRECTIONS.get(quantity),
        _UNITS.get(processing, "") if quantity in _DIRECTIONS else "",
        _NO_ENERGY_OF_AN_INTERVAL.get(processing, ""),
        may_be_total=processing not in (4, 5, _PROFILE),
        is_part=tariff != 0 or channel >= _FIRST_CHANNEL_OF_A_UTILITY,
    )
