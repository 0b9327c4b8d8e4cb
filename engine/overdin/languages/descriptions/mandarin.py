"""Mandarin, in simplified or traditional characters.

Each character is a word, since no spaces show longer ones and templates cut them anywhere. Its
pronunciations are the readings that it has in the grammar's own text.
"""

import re
from collections.abc import Container, Iterable, Iterator, Set
from itertools import groupby

# ruff: noqa: RUF001, RUF012
from overdin.errors import GrammarError
from overdin.languages import pinyin
from overdin.languages.descriptions.described import DescribedLanguage
from overdin.languages.descriptions.readings import Spelling, WrittenForms
from overdin.languages.language import Lookup, Variants
from overdin.languages.numbers import NumberWords, Scale
from overdin.languages.phones import Pronunciation
from overdin.languages.shared_phones import from_ipa, to_ipa
from overdin.languages.slots.patterns import ClockWords, SlotWords

_HAN = "[〇\u3400-\u9fff\U00020000-\U000323af]"
_UNSPACED = re.compile(f"{_HAN}|[\u3000-\u303f\uff01-\uff65]")
_AMONG_DIGITS = "零一幺二两三四五六七八九不对我"
"""The digits, and the first characters of the words of correction."""


class Mandarin(DescribedLanguage):
    tag = "zh"
    name = "Mandarin"
    is_experimental = False
    links_words = True
    courtesies = ("请", "谢谢")
    corrections = ("不对", "不是", "对不起", "我是说")
    hesitation_sounds = {"呃": "ə", "嗯": "ən|m", "啊": "a"}
    spelling = Spelling(script=_HAN, respellings={"〇": "零"})
    number_style = NumberWords(
        rules=("zh cardinal",),
        ordinal_rules=("zh ordinal",),
        scales=(
            Scale(10**8, "一亿", "亿"),
            Scale(10**4, "一万", "万"),
            Scale(1000, "一千", "千"),
            Scale(100, "一百", "百"),
        ),
        minus="负|零下",
        point="点",
        half_after_unit="半",
        runs={2: "两个", 3: "三个"},
        also={2: "两"}
        | {10 + n: f"一十{unit}" for n, unit in enumerate(["", *"一二三四五六七八九"])},
        also_as_digit={1: "幺"},
        gap="零",
    )
    written_forms = WrittenForms(
        symbols={
            "%": "百分之", "&": "和", "+": "加", "=": "等于", "@": "艾特", "×": "乘",
            "*": "星号|星", "#": "井号|井", "€": "欧元", "$": "美元", "£": "英镑", "¥": "元|块",
            "°": "度", "°c": "度|摄氏度", "°f": "华氏度|度", "kg": "公斤|千克", "km": "公里|千米",
            "cm": "厘米|公分", "mm": "毫米", "μm": "微米", "m²": "平方米|平米", "ml": "毫升",
            "kw": "千瓦", "kwh": "千瓦时|度",
        },
        units={"g": "克", "l": "升", "m": "米", "w": "瓦", "v": "伏", "h": "小时", "s": "秒"},
        fraction="{1} 分之 {0}",
        fractions={},
        mixed="{0} 又 {1}",
        grouping=",",
        leading="%",
    )  # fmt: skip
    clock_words = ClockWords(
        minutes="{hour24} ({minute}|{padded}) [分]|差 {to} [分] {next}|{next} 差 {to} [分]",
        named_minutes={
            0: "{hour24} [整|钟]", 15: "{hour} 一刻", 30: "{hour24} 半",
            45: "{hour} 三刻|差一刻 {next}",
        },
        hour="{number} 点",
        periods={0: "上午|早上|早晨|凌晨", 7: "中午", 9: "下午", 14: "傍晚", 17: "晚上|夜里"},
        slot="[{period}] {time}",
    )  # fmt: skip
    slot_words = SlotWords(
        yes="是|是的|对|好",
        no="不|不是|不对|不要",
        extension="转",
        duration="{count} [个] {unit} [半 {count=0.5}]|({count} 个半|半 [个]) {unit} {count=0.5}",
        hours="一刻钟 {count=0.25}|三刻钟 {count=0.75}",
        unit_names={"hour": "钟头", "minute": "分", "second": "秒"},
        and_="零",
        day_and_month="{month} {day} [号|日]",
        date="{year} 年 {day_and_month}",
        month_and_year="{year} 年 {month}",
        has_years_by_digit=True,
        money="{whole} {currency} [{tenths} [毛|角]]|{decimal} [{currency}]|{tenths} (毛|角)",
        currencies={"CNY": "元|块|块钱", "USD": "美元", "EUR": "欧元", "GBP": "英镑"},
    )

    def stands_alone(self, character: str) -> bool:
        return bool(_UNSPACED.match(character))

    def join(self, words: Iterable[str]) -> str:
        text = ""
        for word in filter(None, map(str.strip, words)):
            is_spaced = text and not (self.stands_alone(text[-1]) or self.stands_alone(word[0]))
            text += f" {word}" if is_spaced else word
        return text

    def lookup(self, word: str) -> Variants:
        if not re.fullmatch(f"{_HAN}+", word):
            return ()
        if len(word) == 1:
            return _said(pinyin.common_readings(word))
        syllables = pinyin.syllables_of(word)
        return (sum(map(pinyin.pronounce_syllable, syllables), ()),) * (len(syllables) == len(word))

    def guess(self, word: str, lookup: Lookup) -> Variants:
        if not self.spelling.is_foreign(word):
            raise GrammarError(f"cannot pronounce {word[:40]!r}: give its pinyin, as in 'ni3'")
        return super().guess(word, lookup)

    def in_context(self, text: str, verbatim: Container[str]) -> Iterator[tuple[str, Variants]]:
        yield from super().in_context(text, verbatim)
        words = self.words(text, verbatim)
        for is_han, run in groupby(words, lambda w: len(w) == 1 and bool(self.lookup(w))):
            characters = "".join(run) if is_han else ""
            for character, syllables in zip(
                characters, pinyin.readings_in(characters), strict=True
            ):
                # A range elsewhere in the grammar may hold the character as a number.
                as_number = self.lookup(character) if character in self.number_words else ()
                yield character, _said(syllables) + as_number

    def onsets(self, word: str, variants: Variants) -> Set[str]:
        tones = {tone for phones in variants for tone in re.findall(r"\d", to_ipa(phones))[:1]}
        return tones if word in _AMONG_DIGITS else tones | {f"word in {tone}" for tone in tones}

    def linked(self, word: str, variants: Variants, onsets: Set[str]) -> Variants:
        """Tone sandhi. 一 keeps its first tone among digits."""
        if word == "一":
            tones = {"word in 1": "4", "word in 2": "4", "word in 3": "4", "word in 4": "2"}
            return _said(f"yi{tone}" for onset, tone in tones.items() if onset in onsets)
        if word == "不":
            return _said(["bu2"] * ("4" in onsets))
        sounds = [to_ipa(phones) for phones in variants] if "3" in onsets else []
        return tuple(from_ipa(ipa.replace("3", "2")) for ipa in sounds if "3" in ipa)

    def parse_phones(self, text: str) -> Pronunciation:
        return pinyin.parse_pinyin(text) or super().parse_phones(text)


def _said(syllables: Iterable[str]) -> Variants:
    return tuple(dict.fromkeys(map(pinyin.pronounce_syllable, syllables)))


LANGUAGE = Mandarin()
