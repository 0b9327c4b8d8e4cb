"""Dutch."""

# ruff: noqa: RUF001, RUF012
from overdin.languages.generic.language import DescribedLanguage
from overdin.languages.generic.numbers import NumberWords, Scale
from overdin.languages.generic.readings import WrittenForms
from overdin.languages.generic.spelling import Spelling


class Dutch(DescribedLanguage):
    tag = "nl"
    name = "Dutch"
    is_experimental = False
    yes, no = "ja", "nee"
    courtesies = ("alsjeblieft", "alstublieft", "dank je", "bedankt")
    corrections = ("nee", "sorry", "pardon", "ik bedoel", "nee sorry")
    hesitation_sounds = {"eh": "ə", "ehm": "əm", "hm": "m"}
    sounds = {"een": "en|ən", "het": "hɛt|ət", "'s": "s", "'t": "ət", "'n": "ən", "'m": "əm"}
    spelling = Spelling(
        clitics=r"(?<![a-z])'[stnm](?![a-z'])",
        respellings={"één": "een"},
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
        half="en een half",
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
        hour="{0} uur",
        time="{0} uur {1}|{0} {1}",
        fraction="{0} gedeeld door {1}",
        fractions={
            "1/2": "een half|half|een halve", "1/3": "een derde", "2/3": "twee derde",
            "1/4": "een kwart", "3/4": "driekwart",
        },
        mixed="{0} en {1}",
        grouping=".",
    )  # fmt: skip


LANGUAGE = Dutch()
