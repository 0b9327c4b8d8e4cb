"""Italian."""

# ruff: noqa: RUF001, RUF012
from overdin.languages.generic.language import DescribedLanguage
from overdin.languages.generic.numbers import NumberWords, Scale
from overdin.languages.generic.readings import WrittenForms
from overdin.languages.generic.spelling import Spelling


class Italian(DescribedLanguage):
    tag = "it"
    name = "Italian"
    is_experimental = False
    yes, no = "sì", "no"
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
        hour="{0}|{0} in punto",
        time="{0} e {1}|{0} {1}",
        fraction="{0} su {1}|{0} fratto {1}",
        fractions={
            "1/2": "mezzo|mezza|un mezzo", "1/3": "un terzo", "2/3": "due terzi",
            "1/4": "un quarto", "3/4": "tre quarti",
        },
        mixed="{0} e {1}",
        grouping=".",
    )  # fmt: skip


LANGUAGE = Italian()
