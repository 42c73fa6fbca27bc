"""Energy Identification Codes: the names of Europe's areas, and the check character."""

import re
import string

_CODES = {
    "AL": "10YAL-KESH-----5",
    "AT": "10YAT-APG------L",
    "BA": "10YBA-JPCC-----D",
    "BE": "10YBE----------2",
    "BG": "10YCA-BULGARIA-R",
    "CH": "10YCH-SWISSGRIDZ",
    "CY": "10YCY-1001A0003J",
    "CZ": "10YCZ-CEPS-----N",
    "DE": "10Y1001A1001A83F",
    "DE-50HERTZ": "10YDE-VE-------2",
    "DE-AMPRION": "10YDE-RWENET---I",
    "DE-AT-LU": "10Y1001A1001A63L",
    "DE-LU": "10Y1001A1001A82H",
    "DE-TENNET": "10YDE-EON------1",
    "DE-TRANSNETBW": "10YDE-ENBW-----N",
    "DK": "10Y1001A1001A65H",
    "DK1": "10YDK-1--------W",
    "DK2": "10YDK-2--------M",
    "EE": "10Y1001A1001A39I",
    "ES": "10YES-REE------0",
    "FI": "10YFI-1--------U",
    "FR": "10YFR-RTE------C",
    "GB": "10YGB----------A",
    "GE": "10Y1001A1001B012",
    "GR": "10YGR-HTSO-----Y",
    "HR": "10YHR-HEP------M",
    "HU": "10YHU-MAVIR----U",
    "IE": "10YIE-1001A00010",
    "IE-SEM": "10Y1001A1001A59C",
    "IT": "10YIT-GRTN-----B",
    "IT-CALABRIA": "10Y1001C--00096J",
    "IT-CENTRE-NORTH": "10Y1001A1001A70O",
    "IT-CENTRE-SOUTH": "10Y1001A1001A71M",
    "IT-NORTH": "10Y1001A1001A73I",
    "IT-SARDINIA": "10Y1001A1001A74G",
    "IT-SICILY": "10Y1001A1001A75E",
    "IT-SOUTH": "10Y1001A1001A788",
    "LT": "10YLT-1001A0008Q",
    "LU": "10YLU-CEGEDEL-NQ",
    "LV": "10YLV-1001A00074",
    "MD": "10Y1001A1001A990",
    "ME": "10YCS-CG-TSO---S",
    "MK": "10YMK-MEPSO----8",
    "MT": "10Y1001A1001A93C",
    "NIE": "10Y1001A1001A016",
    "NL": "10YNL----------L",
    "NO": "10YNO-0--------C",
    "NO1": "10YNO-1--------2",
    "NO2": "10YNO-2--------T",
    "NO3": "10YNO-3--------J",
    "NO4": "10YNO-4--------9",
    "NO5": "10Y1001A1001A48H",
    "PL": "10YPL-AREA-----S",
    "PT": "10YPT-REN------W",
    "RO": "10YRO-TEL------P",
    "RS": "10YCS-SERBIATSOV",
    "SE": "10YSE-1--------K",
    "SE1": "10Y1001A1001A44P",
    "SE2": "10Y1001A1001A45N",
    "SE3": "10Y1001A1001A46L",
    "SE4": "10Y1001A1001A47J",
    "SI": "10YSI-ELES-----O",
    "SK": "10YSK-SEPS-----K",
    "UA": "10Y1001C--00003F",
    "XK": "10Y1001C--00100H",
}
AREAS = tuple(_CODES)
_NAMES = {code: name for name, code in _CODES.items()}
_ALPHABET = string.digits + string.ascii_uppercase + "-"
SHAPE = re.compile("[0-9]{2}[A-Z][0-9A-Z-]{13}")


def area_name(code: str) -> str:
    """A code that is not known is its own name."""
    return _NAMES.get(code, code)


def area_code(name: str) -> str | None:
    """A name that is a code is its own code."""
    return _CODES.get(name.upper()) or (name if SHAPE.fullmatch(name) else None)


def is_mistyped(code: str) -> bool:
    """Whether this has the shape of a code, but not the check character that its first 15 give."""
    if not SHAPE.fullmatch(code):
        return False
    total = sum(_ALPHABET.index(letter) * (16 - position) for position, letter in enumerate(code[:15]))
    return code[15] != _ALPHABET[36 - (total - 1) % 37]
