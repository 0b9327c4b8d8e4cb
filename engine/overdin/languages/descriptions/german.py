"""German."""

# ruff: noqa: RUF001, RUF012
from overdin.languages.descriptions.described import DescribedLanguage
from overdin.languages.descriptions.readings import Spelling, WrittenForms
from overdin.languages.numbers import NumberWords, Scale
from overdin.languages.slots.patterns import ClockWords, SlotWords


class German(DescribedLanguage):
    tag = "de"
    name = "German"
    is_experimental = False
    courtesies = ("bitte", "danke")
    corrections = ("nein", "Entschuldigung", "ich meine", "nee", "sorry")
    hesitation_sounds = {"äh": "ɛ|ə", "ähm": "ɛm|əm", "hm": "m"}
    # eSpeak voices the end of "und" inside a number, and the v after it.
    accent = {"ʊ n d v i ʁ": "ʊ n t f ɪ ɐ", "ʊ n d z": "ʊ n t z"}
    spelling = Spelling(
        respellings={"dreissig": "dreißig", r"(?<=\w)(und)?einhalb": " einhalb"},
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
        named={1.5: "anderthalb", 0.5: "eine halbe|einen halben|ein halbes"},
        runs={2: "doppel|zweimal|zweimal die", 3: "dreimal|dreimal die"},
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
        fraction="{0} durch {1}",
        fractions={
            "1/2": "einhalb|halb|ein halbes|eine halbe", "1/3": "ein drittel",
            "2/3": "zwei drittel", "1/4": "ein viertel", "3/4": "drei viertel",
        },
        mixed="{0} {1}|{0} und {1}",
        grouping=".",
        clock_signs="uhr|h",
    )  # fmt: skip
    clock_words = ClockWords(
        minutes="{hour24} [uhr] ({minute}|{padded})|{past} [minuten] nach {hour}"
        "|{to} [minuten] vor {next}",
        named_minutes={
            0: "{hour24} [uhr]", 15: "viertel nach {hour}|viertel {next}",
            20: "zehn vor halb {next}", 25: "fünf vor halb {next}", 30: "halb {next}",
            35: "fünf nach halb {next}", 40: "zehn nach halb {next}",
            45: "(viertel vor|dreiviertel|drei viertel) {next}",
        },
        named_hours={0: "mitternacht", 12: "mittag"},
        periods={
            0: "morgens|früh|vormittags|am morgen|am vormittag", 7: "mittags",
            9: "nachmittags|am nachmittag", 14: "abends|am abend", 18: "nachts|in der nacht",
        },
        slot="{time} [{period}]|{period} [um] {time}",
    )  # fmt: skip
    slot_words = SlotWords(
        yes="ja",
        no="nein",
        extension="durchwahl",
        as_in="wie",
        duration="{count} {unit}",
        hours="[eine] (viertelstunde|viertel stunde) {count=0.25}"
        "|[eine] (dreiviertelstunde|dreiviertel stunde) {count=0.75}",
        unit_names={"day": "tagen"},
        and_="und",
        day_and_month="[der|den|am] {nth} ({month}|{nth_month})",
        date="({day_and_month}|{figures}) {year}",
        money="{whole} {currency} [[und] {change} [cent]]|{decimal} [{currency}]|{change} cent"
        "|{small} {padded}",
        currencies={"EUR": "euro", "USD": "dollar", "GBP": "pfund"},
    )


LANGUAGE = German()
