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
from overdin.languages.generic.language import DescribedLanguage
from overdin.languages.generic.numbers import NumberWords, Scale
from overdin.languages.generic.readings import WrittenForms
from overdin.languages.generic.spelling import Spelling
from overdin.languages.language import Lookup, Variants
from overdin.languages.phones import Pronunciation
from overdin.languages.shared_phones import from_ipa, to_ipa

_HAN = "[〇\u3400-\u9fff\U00020000-\U000323af]"
_UNSPACED = re.compile(f"{_HAN}|[\u3000-\u303f\uff01-\uff65]")
_DIGITS = "零一幺二三四五六七八九"


class Mandarin(DescribedLanguage):
    tag = "zh"
    name = "Mandarin"
    is_experimental = False
    links_words = True
    yes, no = "是|是的|对|好", "不|不是|不对|不要"
    courtesies = ("请", "谢谢")
    corrections = ("不对", "不是", "不", "对不起", "我是说")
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
        hour="{0} 点|{0} 点整",
        time="{0} 点 {1} 分|{0} 点 {1}|{0} 点零 {1} 分|{0} 点零 {1}",
        fraction="{1} 分之 {0}",
        fractions={},
        mixed="{0} 又 {1}",
        grouping=",",
        leading="%",
    )  # fmt: skip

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
            for character, own in zip(characters, pinyin.readings_in(characters), strict=True):
                # A range elsewhere in the grammar may hold the character as a number.
                as_number = self.lookup(character) if character in self.number_words else ()
                yield character, _said(own) + as_number

    def onsets(self, word: str, variants: Variants) -> Set[str]:
        tones = {tone for own in variants for tone in re.findall(r"\d", to_ipa(own))[:1]}
        return tones if word in _DIGITS else tones | {f"word in {tone}" for tone in tones}

    def linked(self, word: str, variants: Variants, onsets: Set[str]) -> Variants:
        """Tone sandhi. 一 keeps its first tone among digits."""
        if word == "一":
            tones = {"word in 1": "4", "word in 2": "4", "word in 3": "4", "word in 4": "2"}
            return _said(f"yi{tone}" for onset, tone in tones.items() if onset in onsets)
        if word == "不":
            return _said(["bu2"] * ("4" in onsets))
        sounds = [to_ipa(own) for own in variants] if "3" in onsets else []
        return tuple(from_ipa(own.replace("3", "2")) for own in sounds if "3" in own)

    def parse_phones(self, text: str) -> Pronunciation:
        return pinyin.parse_pinyin(text) or super().parse_phones(text)


def _said(syllables: Iterable[str]) -> Variants:
    return tuple(dict.fromkeys(map(pinyin.pronounce_syllable, syllables)))


LANGUAGE = Mandarin()
