"""Dutch."""

# ruff: noqa: RUF001, RUF012
from overdin.languages.descriptions.described import DescribedLanguage
from overdin.languages.descriptions.readings import Spelling, WrittenForms
from overdin.languages.numbers import NumberWords, Scale
from overdin.languages.slots.patterns import ClockWords, SlotWords


class Dutch(DescribedLanguage):
    tag = "nl"
    name = "Dutch"
    is_experimental = False
    courtesies = ("alsjeblieft", "alstublieft", "dank je", "bedankt")
    corrections = ("nee", "sorry", "pardon", "ik bedoel", "nee sorry")
    hesitation_sounds = {"eh": "ə", "ehm": "əm", "hm": "m"}
    sounds = {"een": "en|ən", "het": "hɛt|ət", "'s": "s", "'t": "ət", "'n": "ən", "'m": "əm"}
    spelling = Spelling(
        clitics=r"(?<![a-z])'[stnm](?![a-z'])",
        respellings={"één": "een", r"(?<=\w)[eë]n(een)?half": " en een half"},
        borrowed=r"y|^sh|sh$|ea[mdk]|igh|oogl|timer",
    )
    number_style = NumberWords(
        rules=("nl numbering",),
        ordinal_rules=("nl ordinal",),
        scales=(
            Scale(10**6, "een miljoen", "miljoen"),
            Scale(1000, "duizend|een duizend", "duizend"),
            Scale(100, "honderd|een honderd", "honderd"),
        ),
        minus="min",
        point="komma",
        half="en een half|en half|en een halve",
        named={1.5: "anderhalf|anderhalve", 0.5: "een half|een halve"},
        runs={2: "dubbel|twee keer|tweemaal", 3: "drie keer|driemaal"},
        ordinal_endings=("e", "de", "ste"),
        most_hundreds=99,
        joiner="en",
    )
    written_forms = WrittenForms(
        symbols={
            "%": "procent", "&": "en", "+": "plus", "=": "is", "@": "apenstaartje", "×": "keer",
            "*": "sterretje|ster", "#": "hekje|nummer", "€": "euro", "$": "dollar", "£": "pond",
            "°": "graden|graad", "°c": "graden celsius|graden|graad",
            "°f": "graden fahrenheit|graden", "kg": "kilogram|kilo", "km": "kilometer",
            "cm": "centimeter", "mm": "millimeter", "μm": "micrometer", "m²": "vierkante meter",
            "ml": "milliliter", "kw": "kilowatt", "kwh": "kilowattuur",
            "km/u": "kilometer per uur",
        },
        units={
            "g": "gram", "l": "liter", "m": "meter", "w": "watt", "v": "volt", "u": "uur",
            "min": "minuten|minuut", "s": "seconden|seconde",
        },
        fraction="{0} gedeeld door {1}",
        fractions={
            "1/2": "een half|half|een halve", "1/3": "een derde", "2/3": "twee derde",
            "1/4": "een kwart", "3/4": "driekwart",
        },
        mixed="{0} en {1}",
        grouping=".",
        clock_signs="uur|u",
    )  # fmt: skip
    clock_words = ClockWords(
        minutes="{hour24} [uur] ({minute}|{padded})|{past} [minuten] (over|na) {hour}"
        "|{to} [minuten] voor {next}",
        named_minutes={
            0: "{hour24} uur", 15: "kwart (over|na) {hour}", 20: "tien voor half {next}",
            25: "vijf voor half {next}", 30: "half {next}", 35: "vijf over half {next}",
            40: "tien over half {next}", 45: "kwart voor {next}",
        },
        named_hours={0: "middernacht"},
        periods={
            0: "'s ochtends|'s morgens|in de ochtend", 9: "'s middags|in de middag",
            14: "'s avonds|in de avond", 18: "'s nachts",
        },
        slot="{time} [{period}]|{period} [om] {time}",
    )  # fmt: skip
    slot_words = SlotWords(
        yes="ja",
        no="nee",
        extension="toestel",
        as_in="van|als in",
        letter_names={"y": "griekse ij|i grec|ypsilon"},
        duration="{count} {unit}",
        hours="[een] kwartier {count=0.25}|drie kwartier {count=0.75}|[een] halfuur {count=0.5}",
        unit_names={"hour": "uren"},
        and_="en",
        day_and_month="({day}|[de] {nth}) {month}",
        date="({day_and_month}|{figures}) {year}",
        money="{whole} {currency} [[en] {change} [cent]]|{decimal} [{currency}]|{change} cent"
        "|{small} {padded}",
        currencies={"EUR": "euro", "USD": "dollar", "GBP": "pond"},
    )


LANGUAGE = Dutch()
