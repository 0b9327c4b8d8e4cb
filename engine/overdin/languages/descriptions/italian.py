"""Italian."""

# ruff: noqa: RUF001, RUF012
from overdin.languages.descriptions.described import DescribedLanguage
from overdin.languages.descriptions.readings import Spelling, WrittenForms
from overdin.languages.numbers import NumberWords, Scale
from overdin.languages.slots.patterns import ClockWords, SlotWords


class Italian(DescribedLanguage):
    tag = "it"
    name = "Italian"
    is_experimental = False
    courtesies = ("per favore", "per piacere", "grazie")
    corrections = ("no", "scusa", "scusi", "anzi", "cioè", "volevo dire")
    hesitation_sounds = {"eh": "ɛ", "ehm": "ɛm", "mm": "m"}
    spelling = Spelling(
        clitics=r"[a-z]*[cdlmnrstvz]'",
        respellings={r"cent(?=ott(o|ant)|uno\b)": "cento", r"(cento|mille|mila)tré": r"\1tre"},
        borrowed=r"[jkwxy]|sh|th|oo|ee|ph|timer",
    )
    number_style = NumberWords(
        rules=("it numbering", "it cardinal-masculine", "it cardinal-feminine"),
        ordinal_rules=("it ordinal-masculine", "it ordinal-feminine"),
        scales=(
            Scale(10**6, "un milione", "milioni"),
            Scale(1000, "mille", "mila"),
            Scale(100, "cento", "cento"),
        ),
        minus="meno",
        point="virgola|punto",
        half="e mezzo|e mezza",
        half_after_unit="e mezzo|e mezza",
        runs={2: "doppio|doppia|due volte", 3: "triplo|tripla|tre volte"},
        also={1: "un'"},
        ordinal_endings=("º", "ª"),
    )
    written_forms = WrittenForms(
        symbols={
            "%": "per cento", "&": "e", "+": "più", "=": "uguale", "@": "chiocciola", "×": "per",
            "*": "asterisco", "#": "cancelletto|numero", "€": "euro", "$": "dollari|dollaro",
            "£": "sterline|sterlina", "°": "gradi|grado",
            "°c": "gradi|grado|gradi centigradi|gradi celsius", "°f": "gradi fahrenheit|gradi",
            "kg": "chili|chilo|chilogrammi", "km": "chilometri|chilometro",
            "cm": "centimetri|centimetro", "mm": "millimetri|millimetro",
            "μm": "micrometri|micron", "m²": "metri quadrati|metri quadri", "ml": "millilitri",
            "kw": "chilowatt", "kwh": "chilowattora", "km/h": "chilometri orari",
        },
        units={
            "g": "grammi|grammo", "l": "litri|litro", "m": "metri|metro", "w": "watt", "v": "volt",
            "h": "ore|ora", "min": "minuti|minuto", "s": "secondi|secondo",
        },
        fraction="{0} su {1}|{0} fratto {1}",
        fractions={
            "1/2": "mezzo|mezza|un mezzo", "1/3": "un terzo", "2/3": "due terzi",
            "1/4": "un quarto", "3/4": "tre quarti",
        },
        mixed="{0} e {1}",
        grouping=".",
    )  # fmt: skip
    clock_words = ClockWords(
        minutes="{hour24} [e] ({minute}|{padded})|{next} meno {to}",
        named_minutes={
            0: "{hour24} [in punto]", 15: "{hour} e un quarto", 30: "{hour} e (mezza|mezzo)",
            45: "{next} meno un quarto|{hour} e tre quarti",
        },
        named_hours={0: "mezzanotte", 12: "mezzogiorno"},
        periods={
            0: "di mattina|del mattino|della mattina", 9: "del pomeriggio|di pomeriggio",
            14: "di sera|della sera", 18: "di notte",
        },
        slot="[le|l'|ore] {time} [{period}]",
    )  # fmt: skip
    slot_words = SlotWords(
        yes="sì",
        no="no",
        extension="interno",
        as_in="come|di",
        letter_names={"v": "vi", "w": "doppia v|doppia vu|vu doppia", "y": "i greca"},
        duration="{count} {unit} [e (mezza|mezzo) {count=0.5}]"
        "|(mezzo|mezza|mezz') {unit} {count=0.5}",
        hours="{count} {unit} e un quarto {count=0.25}|[un] quarto d'ora {count=0.25}"
        "|tre quarti d'ora {count=0.75}|mezzora {count=0.5}",
        and_="e",
        day_and_month="[il|l'] ({day}|primo {day=1}) [di] {month}",
        date="({day_and_month}|[il|l'] {figures}) [del] {year}",
        month_and_year="{month} [del] {year}",
        money="{whole} [di] {currency} [[e] {change} [centesimi]]|{decimal} [{currency}]"
        "|{change} centesimi|{small} e {change}",
        currencies={"EUR": "euro", "USD": "dollari|dollaro", "GBP": "sterline|sterlina"},
    )


LANGUAGE = Italian()
