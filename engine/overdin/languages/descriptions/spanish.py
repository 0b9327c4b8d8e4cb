"""Spanish, of Spain and of the Americas."""

# ruff: noqa: RUF001, RUF012
from overdin.languages.generic.language import DescribedLanguage
from overdin.languages.generic.numbers import NumberWords, Scale
from overdin.languages.generic.readings import WrittenForms
from overdin.languages.generic.spelling import Spelling


class Spanish(DescribedLanguage):
    tag = "es"
    name = "Spanish"
    is_experimental = False
    yes, no = "sí", "no"
    courtesies = ("por favor", "gracias")
    corrections = ("no", "perdón", "digo", "quiero decir", "no perdón")
    hesitation_sounds = {"eh": "e", "em": "em", "mm": "m"}
    accent = {"θ": "s"}
    spelling = Spelling(borrowed=r"w|sh|th|oo|ph|ck|ing$|^s[pt]|[^aeiou]y$|you")
    number_style = NumberWords(
        rules=("es numbering", "es cardinal-masculine", "es cardinal-feminine"),
        ordinal_rules=(
            "es ordinal-masculine",
            "es ordinal-feminine",
            "es ordinal-masculine-adjective",
        ),
        scales=(Scale(10**6, "un millón", "millones"), Scale(1000, "mil", "mil"), Scale(100)),
        minus="menos",
        point="coma|punto",
        half="y medio|y media",
        also={100: "ciento"},
        ordinal_endings=("º", "ª", ".º", ".ª", "er"),
    )
    written_forms = WrittenForms(
        symbols={
            "%": "por ciento", "&": "y", "+": "más", "=": "igual", "@": "arroba", "×": "por",
            "*": "asterisco", "#": "almohadilla|numeral|número", "€": "euros|euro",
            "$": "dólares|dólar|pesos|peso", "£": "libras|libra", "°": "grados|grado",
            "°c": "grados|grado|grados centígrados|grados celsius",
            "°f": "grados fahrenheit|grados", "kg": "kilos|kilo|kilogramos",
            "km": "kilómetros|kilómetro", "cm": "centímetros|centímetro",
            "mm": "milímetros|milímetro", "μm": "micrómetros|micras", "m²": "metros cuadrados",
            "ml": "mililitros", "kw": "kilovatios", "kwh": "kilovatios hora",
            "km/h": "kilómetros por hora",
        },
        units={
            "g": "gramos|gramo", "l": "litros|litro", "m": "metros|metro", "w": "vatios|vatio",
            "v": "voltios", "h": "horas|hora", "min": "minutos|minuto", "s": "segundos|segundo",
        },
        hour="{0}|{0} en punto",
        time="{0} y {1}|{0} {1}",
        fraction="{0} sobre {1}|{0} entre {1}",
        fractions={
            "1/2": "medio|media|un medio", "1/3": "un tercio", "2/3": "dos tercios",
            "1/4": "un cuarto", "3/4": "tres cuartos",
        },
        mixed="{0} y {1}",
        grouping=".",
    )  # fmt: skip


LANGUAGE = Spanish()
