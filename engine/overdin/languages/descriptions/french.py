"""French, with the numbers of Belgium and Switzerland, elision and liaison."""

# ruff: noqa: RUF001, RUF012
from collections.abc import Set

from overdin.languages.descriptions.described import DescribedLanguage
from overdin.languages.descriptions.readings import Spelling, WrittenForms
from overdin.languages.language import Variants
from overdin.languages.numbers import NumberWords, Scale
from overdin.languages.shared_phones import from_ipa
from overdin.languages.slots.patterns import ClockWords, SlotWords

_OPEN_SOUNDS = frozenset(from_ipa("i ɪ e ɛ a ɔ o u y ø ə ɑ̃ ɛ̃ ɔ̃ j ɥ w"))
_ELIDED = ("ce", "de", "je", "la", "le", "me", "ne", "que", "se", "te")
_LIAISONS = {"s": "z", "x": "z", "z": "z", "t": "t", "d": "t", "n": "n", "p": "p"}
"""The sound that a silent last letter has before a vowel."""
_BEFORE_VOWEL = {
    "et": "", "six": "siz", "dix": "diz", "neuf": "nøv", "tous": "tuz", "cent": "sɑ̃t|sɑ̃z",
    "vingt": "vɛ̃t|vɛ̃z", "bon": "bɔn", "premier": "pʁømjɛʁ", "dernier": "dɛʁnjɛʁ",
}  # fmt: skip
_BEFORE_CONSONANT = {"cinq": "sɛ̃", "six": "si", "huit": "yi", "dix": "di", "tous": "tu"}


class French(DescribedLanguage):
    tag = "fr"
    name = "French"
    is_experimental = False
    links_words = True
    courtesies = ("s'il te plaît", "s'il vous plaît", "merci")
    corrections = ("non", "pardon", "je veux dire", "non pardon")
    hesitation_sounds = {"euh": "ø|ə", "hum": "øm|m"}
    sounds = {
        "y": "i|iɡʁɛk", "ce": "sə|s", "est": "ɛ|ɛst", "plus": "ply|plys", "vingt": "vɛ̃|vɛ̃t",
        "wifi": "wifi",
    }  # fmt: skip
    spelling = Spelling(
        clitics="(?:[cdjlmnst]|(?:jus|lors|puis|quoi)?qu)'",
        respellings={
            "-t-": " t'",
            r"\b(cent|vingt)s\b": r"\1",
            "quatre-vingt-et-": "quatre-vingt-",  # a slip in CLDR's ordinals
        },
        borrowed=r"w|sh|oo|ee|ck|ing$|[^aeiou]y$|^you|timer",
    )
    number_style = NumberWords(
        rules=tuple(
            f"{locale} {name}"
            for locale in ("fr", "fr_BE", "fr_CH")
            for name in ("numbering", "cardinal-feminine")
        ),
        ordinal_rules=("fr ordinal-masculine", "fr ordinal-feminine", "fr_BE ordinal-masculine"),
        scales=(
            Scale(10**6, "un million", "millions"),
            Scale(1000, "mille", "mille"),
            Scale(100, "cent", "cent"),
        ),
        minus="moins",
        point="virgule|point",
        half="et demi|et demie",
        half_after_unit="et demi|et demie",
        runs={2: "double|deux fois", 3: "triple|trois fois"},
        ordinal_endings=("e", "er", "re", "ère", "ème", "eme", "ième"),
        most_hundreds=19,
    )
    written_forms = WrittenForms(
        symbols={
            "%": "pour cent", "&": "et", "+": "plus", "=": "égale", "@": "arobase", "×": "fois",
            "*": "étoile", "#": "dièse|numéro", "€": "euros", "$": "dollars", "£": "livres",
            "°": "degrés", "°c": "degrés|degrés celsius", "°f": "degrés fahrenheit|degrés",
            "n°": "numéro", "kg": "kilos|kilogrammes", "km": "kilomètres", "cm": "centimètres",
            "mm": "millimètres", "μm": "micromètres|microns", "m²": "mètres carrés",
            "ml": "millilitres", "kw": "kilowatts", "kwh": "kilowattheures",
            "km/h": "kilomètres heure|kilomètres par heure",
        },
        units={
            "g": "grammes", "l": "litres", "m": "mètres", "w": "watts", "v": "volts",
            "h": "heures", "min": "minutes", "s": "secondes",
        },
        fraction="{0} sur {1}",
        fractions={
            "1/2": "demi|un demi", "1/3": "un tiers", "2/3": "deux tiers",
            "1/4": "un quart", "3/4": "trois quarts",
        },
        mixed="{0} et {1}",
        grouping=" .",
        clock_signs="heures|h",
    )  # fmt: skip
    clock_words = ClockWords(
        minutes="{hour24} ({minute}|{padded})|{next} moins {to}",
        named_minutes={
            0: "{hour24} [pile]", 15: "{hour} et quart", 30: "{hour} et (demie|demi)",
            45: "{next} moins [le] quart|{hour} trois quarts",
        },
        hour="{number} (heures|heure)",
        named_hours={0: "minuit", 12: "midi"},
        periods={0: "du matin", 9: "de l'après-midi", 14: "du soir"},
    )  # fmt: skip
    slot_words = SlotWords(
        yes="oui",
        no="non",
        extension="poste",
        as_in="comme",
        letter_names={"w": "double v", "y": "i grec"},
        duration="{count} {unit} [et (demie|demi) {count=0.5}]|[une|un] demi {unit} {count=0.5}",
        hours="{count} {unit} et quart {count=0.25}|[un] quart d'heure {count=0.25}"
        "|trois quarts d'heure {count=0.75}",
        and_="et",
        day_and_month="[le] ({day}|premier {day=1}) {month}",
        date="({day_and_month}|[le] {figures}) {year}",
        money="{whole} [d'] {currency} [[et] {change} [centimes]]|{decimal} [{currency}]"
        "|{change} centimes",
        currencies={"EUR": "euros|euro", "USD": "dollars|dollar", "GBP": "livres|livre"},
    )

    def onsets(self, word: str, variants: Variants) -> Set[str]:
        return {"vowel" if phones[0] in _OPEN_SOUNDS else "consonant" for phones in variants}

    def linked(self, word: str, variants: Variants, onsets: Set[str]) -> Variants:
        """Liaison is always optional. "le {name}" is also heard as "l'entrée"."""
        linked = []
        if "consonant" in onsets and word in _BEFORE_CONSONANT:
            linked.append(from_ipa(_BEFORE_CONSONANT[word]))
        if "vowel" not in onsets:
            return tuple(linked)
        if word in _BEFORE_VOWEL:
            linked += filter(None, map(from_ipa, _BEFORE_VOWEL[word].split("|")))
        elif word in _ELIDED:
            linked.append(variants[0][:-1])
        elif sound := from_ipa(_LIAISONS.get(word[-1], "")):
            is_sounded = variants[0][-1:] in (sound, from_ipa(word[-1]))
            linked += [] if is_sounded else [variants[0] + sound]
        return tuple(linked)


LANGUAGE = French()
