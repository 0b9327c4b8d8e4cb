"""Korean, with its Sino-Korean and native numbers."""

# ruff: noqa: RUF001, RUF012
from overdin.languages.descriptions.described import DescribedLanguage
from overdin.languages.descriptions.readings import Spelling, WrittenForms
from overdin.languages.numbers import NumberWords, Scale
from overdin.languages.slots.patterns import ClockWords, SlotWords

_TENS = {"": "", "이": "i", "삼": "sam", "사": "sa", "오": "o"}
_TENS |= {"육": "juk", "칠": "tɕil", "팔": "pʰal", "구": "ɡu"}


class Korean(DescribedLanguage):
    tag = "ko"
    name = "Korean"
    courtesies = ("좀", "고마워", "감사합니다")
    hesitation_sounds = {"어": "ɔ", "음": "ɨm|m"}
    # 십육 is said 심뉵.
    sounds = {f"{word}십육": f"{ipa} simnjuk" for word, ipa in _TENS.items()}
    spelling = Spelling(script="[가-힣]+")
    number_style = NumberWords(
        rules=("ko cardinal-sinokorean", "ko cardinal-native", "ko cardinal-native-attributive"),
        ordinal_rules=("ko ordinal-native-count", "ko ordinal-native"),
        scales=(
            Scale(10**8, "일 억", "억"),
            Scale(10**4, "만|일 만", "만"),
            Scale(1000, "천|일 천", "천"),
            Scale(100, "백|일 백", "백"),
        ),
        minus="마이너스|영하",
        point="점",
        also_as_digit={0: "공", 1: "하나", 2: "둘"},
    )
    written_forms = WrittenForms(
        symbols={
            "%": "퍼센트|프로", "&": "앤", "+": "플러스|더하기", "=": "이퀄", "@": "골뱅이",
            "×": "곱하기", "*": "별표|별", "#": "우물정|샵", "€": "유로", "$": "달러",
            "£": "파운드", "₩": "원", "°": "도", "°c": "도|도씨", "°f": "도",
            "kg": "킬로그램|킬로", "km": "킬로미터|킬로", "cm": "센티미터|센티",
            "mm": "밀리미터|밀리", "μm": "마이크로미터", "m²": "제곱미터", "ml": "밀리리터",
            "kw": "킬로와트", "kwh": "킬로와트시",
        },
        units={"g": "그램", "l": "리터", "m": "미터", "w": "와트", "v": "볼트"},
        fraction="{1} 분의 {0}",
        fractions={"1/2": "반"},
        mixed="{0} 과 {1}|{0} 와 {1}",
        grouping=",",
        clock_signs="시",
    )  # fmt: skip
    clock_words = ClockWords("{hour24} {minute} 분", {0: "{hour24}"}, hour="{number} 시")
    slot_words = SlotWords(yes="네|예|응", no="아니요|아니")


LANGUAGE = Korean()
