"""How symbols, units and other short forms are said."""


def _unit(*names: str) -> tuple[str, ...]:
    return tuple(form for name in names for form in (f"{name}s", name))


SYMBOLS = {
    "*": ("star", "asterisk"),
    "#": ("pound", "hash"),
    "/": ("slash", ""),
    "$": _unit("dollar"),
    "€": _unit("euro"),
    "£": _unit("pound"),
    "°": _unit("degree"),
    "°c": ("degrees celsius", "degree celsius", "degrees c", "celsius", "degrees"),
    "°f": ("degrees fahrenheit", "degree fahrenheit", "degrees f", "fahrenheit", "degrees"),
}
"""The plainest reading comes first."""

MINUS_SIGN, DASH, INCH, FOOT = "\u2212", "\u2013", "\u2033", "\u2032"

_LENGTHS = {"mm": "millimeter", "cm": "centimeter", "m": "meter", "km": "kilometer", "mi": "mile"}
_LENGTH_NAMES = {short: _unit(name) for short, name in _LENGTHS.items()}
_LENGTH_NAMES |= {"ft": ("feet", "foot"), "in": ("inches", "inch")}

SIGNS = {
    MINUS_SIGN: ("minus", "negative", "dash"),
    DASH: ("", "minus", "dash", "to"),
    INCH: ("inches", "inch"),
    FOOT: ("feet", "foot"),
    "\u00d7": ("times", "by"),
    "÷": ("divided by",),
    "±": ("plus or minus", "plus minus"),
    "²": ("squared",),
    "³": ("cubed",),
    "¢": _unit("cent"),
    "μm": _unit("micrometer", "micron"),
    "μs": _unit("microsecond"),
    "μg": _unit("microgram"),
    "μl": _unit("microliter"),
    "μf": _unit("microfarad"),
    "μa": _unit("microamp"),
    "ω": _unit("ohm"),
    "kω": _unit("kilo ohm", "k ohm"),
} | {
    short + power: tuple(f"{shape} {name}" for name in names)
    for short, names in _LENGTH_NAMES.items()
    for power, shape in (("²", "square"), ("³", "cubic"))
}
"""Those that are tokens of their own, wherever they are typed."""

ANYWHERE = {
    "kg": _unit("kilogram", "kilo"),
    "mg": _unit("milligram"),
    "lb": _unit("pound"),
    "lbs": _unit("pound"),
    "oz": _unit("ounce"),
    "km": _unit("kilometer"),
    "cm": _unit("centimeter"),
    "mm": _unit("millimeter"),
    "ft": ("feet", "foot"),
    "ml": _unit("milliliter"),
    "tsp": _unit("teaspoon"),
    "tbsp": _unit("tablespoon"),
    "mph": ("miles per hour", "miles an hour"),
    "km/h": ("kilometers per hour", "kilometers an hour"),
    "kw": _unit("kilowatt"),
    "kwh": _unit("kilowatt hour"),
    "hz": ("hertz",),
    "khz": ("kilohertz",),
    "mhz": ("megahertz",),
    "ghz": ("gigahertz",),
    "mins": _unit("minute"),
    "secs": _unit("second"),
    "hr": _unit("hour"),
    "hrs": _unit("hour"),
    "vs": ("versus",),
    "dr": ("doctor", "drive"),
    "st": ("street", "saint"),
    "ave": ("avenue",),
    "rd": ("road",),
}
"""Readings besides the short form itself."""

AFTER_NUMBER = {
    "g": _unit("gram"),
    "l": _unit("liter"),
    "m": _unit("meter", "minute"),
    "mi": _unit("mile"),
    "h": _unit("hour"),
    "min": _unit("minute"),
    "s": _unit("second"),
    "sec": _unit("second"),
    "ms": _unit("millisecond"),
    "w": _unit("watt"),
    "v": _unit("volt"),
    "db": _unit("decibel"),
    "mb": _unit("megabyte"),
    "gb": _unit("gigabyte", "gig"),
    "x": ("times", "by"),
    "am": ("a m",),
    "pm": ("p m",),
}
"""Likewise, for short forms that mean something else where no number comes before them."""

CURRENCIES = {"$": ("dollar", "cents"), "€": ("euro", "cents"), "£": ("pound", "pence")}
