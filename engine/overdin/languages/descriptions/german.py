"""German."""

# ruff: noqa: RUF001, RUF012
from overdin.languages.generic.language import DescribedLanguage
from overdin.languages.generic.numbers import NumberWords, Scale
from overdin.languages.generic.readings import WrittenForms
from overdin.languages.generic.spelling import Spelling


class German(DescribedLanguage):
    tag = "de"
    name = "German"
    is_experimental = False
    yes, no = "ja", "nein"
    courtesies = ("bitte", "danke")
    corrections = ("nein", "Entschuldigung", "ich meine", "nee", "sorry")
    hesitation_sounds = {"äh": "ɛ|ə", "ähm": "ɛm|əm", "hm": "m"}
    spelling = Spelling(
        respellings={"dreissig": "dreißig"},
        borrowed=r"y$|^y|ay|oo|ou|ow$|wh|igh|^sh|sh$|ea[mdk]|(?<!s)c[aeiloru]|timer",
    )
    number_style = NumberWords(
        rules=("de numbering", *(f"de cardinal-{e}" for e in ("neuter", "feminine", *"nrm"))),
        ordinal_rules=("de ordinal", *(f"de ordinal-{ending}" for ending in "nrsm")),
        scales=(
            Scale(10**6, "eine million", "millionen"),
            Scale(1000, "ein tausend|tausend", "tausend"),
            Scale(100, "ein hundert|hundert", "hundert"),
        ),
        minus="minus",
        point="komma",
        half="einhalb",
        also={2: "zwo"},
        also_as_digit={2: "zwo"},
        has_dotted_ordinals=True,
        most_hundreds=19,
        joiner="und",
    )
    written_forms = WrittenForms(
        symbols={
            "%": "prozent", "&": "und", "+": "plus", "=": "gleich", "@": "at", "×": "mal",
            "*": "stern|sternchen", "#": "raute|nummer", "€": "euro", "$": "dollar", "£": "pfund",
            "°": "grad", "°c": "grad celsius|grad", "°f": "grad fahrenheit|grad",
            "kg": "kilogramm|kilo", "km": "kilometer", "cm": "zentimeter", "mm": "millimeter",
            "μm": "mikrometer", "m²": "quadratmeter", "ml": "milliliter", "kw": "kilowatt",
            "kwh": "kilowattstunden", "km/h": "kilometer pro stunde|stundenkilometer|ka em ha",
        },
        units={
            "g": "gramm", "l": "liter", "m": "meter", "w": "watt", "v": "volt",
            "h": "stunden|stunde|uhr", "min": "minuten|minute", "s": "sekunden|sekunde",
        },
        hour="{0} uhr|{0}",
        time="{0} uhr {1}|{0} {1}",
        fraction="{0} durch {1}",
        fractions={
            "1/2": "einhalb|halb|ein halbes|eine halbe", "1/3": "ein drittel",
            "2/3": "zwei drittel", "1/4": "ein viertel", "3/4": "drei viertel",
        },
        mixed="{0} {1}|{0} und {1}",
        grouping=".",
    )  # fmt: skip


LANGUAGE = German()
