"""Spanish, of Spain and of the Americas."""

# ruff: noqa: RUF001, RUF012
from overdin.languages.descriptions.described import DescribedLanguage
from overdin.languages.descriptions.readings import Spelling, WrittenForms
from overdin.languages.numbers import NumberWords, Scale
from overdin.languages.slots.patterns import ClockWords, SlotWords


class Spanish(DescribedLanguage):
    tag = "es"
    name = "Spanish"
    is_experimental = False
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
        half_after_unit="y medio|y media",
        runs={2: "doble|dos veces", 3: "triple|tres veces"},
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
        fraction="{0} sobre {1}|{0} entre {1}",
        fractions={
            "1/2": "medio|media|un medio", "1/3": "un tercio", "2/3": "dos tercios",
            "1/4": "un cuarto", "3/4": "tres cuartos",
        },
        mixed="{0} y {1}",
        grouping=".",
        clock_signs="horas|h",
    )  # fmt: skip
    clock_words = ClockWords(
        minutes="{hour24} [y|con] ({minute}|{padded})|{next} menos {to}"
        "|{to} para [la|las] {next}",
        named_minutes={
            0: "{hour24} [en punto|horas]", 15: "{hour} y cuarto", 30: "{hour} y media",
            45: "{next} menos cuarto|[un] cuarto para [la|las] {next}",
        },
        named_hours={0: "medianoche", 12: "mediodía"},
        periods={
            0: "de la mañana|de la madrugada", 7: "del mediodía", 10: "de la tarde",
            18: "de la noche",
        },
        slot="[la|las] {time} [{period}]",
    )  # fmt: skip
    slot_words = SlotWords(
        yes="sí",
        no="no",
        extension="extensión",
        as_in="de|como",
        letter_names={
            "b": "be larga|be grande", "v": "ve corta|ve chica",
            "w": "doble u|doble ve|doble v", "y": "i griega|ye",
        },
        duration="{count} {unit} [y (media|medio) {count=0.5}]|(media|medio) {unit} {count=0.5}"
        "|{unit} y (media|medio) {count=1.5}",
        hours="({count}|{count=1}) {unit} y cuarto {count=0.25}|[un] cuarto de hora {count=0.25}"
        "|tres cuartos de hora {count=0.75}",
        and_="y",
        day_and_month="[el] ({day}|primero {day=1}) de {month}",
        date="({day_and_month}|[el] {figures}) [de|del] {year}",
        month_and_year="{month} [de|del] {year}",
        money="{whole} [de] {currency} [[con|y] {change} [céntimos|centavos]]"
        "|{decimal} [{currency}]|{change} (céntimos|centavos)|{small} con {change}",
        currencies={"EUR": "euros|euro", "USD": "dólares|dólar", "GBP": "libras|libra"},
    )  # fmt: skip


LANGUAGE = Spanish()
