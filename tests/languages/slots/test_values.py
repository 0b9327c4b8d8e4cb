"""Round trips: a value, put into words by other means than the grammar's, gives that value back."""

import datetime
import random
from functools import cache

import pytest
from babel.dates import get_month_names

from overdin import Grammar, GrammarError
from overdin.grammar.paths import random_paths
from overdin.languages.registry import find_language

TAGS = ("en", "de", "es", "fr", "it", "nl", "zh")


@cache
def grammar_of(template, tag):
    document = {"intents": {"Say": {"data": [{"sentences": [template]}]}}}
    return Grammar.from_templates(document, language=tag)


def values(template, tag, said):
    """A name stands for that slot alone. Numerals in `said` have their plainest reading."""
    grammar = grammar_of(template if "{" in template else f"{{{template}:x}}", tag)
    words = find_language(tag).words(said)
    found = [meaning.slots["x"] for meaning in grammar.meanings(words)]
    assert grammar.accepts(words) == bool(found)
    return found


DATES = {
    "en-US": ["{month} {d}th {y}", "the {d}th of {month} {yy}", "{m} {d} {yy}", "{m:02} {d} {y}"],
    "en-GB": ["{d} {month} {y}", "{d} {m} {yy}"],
    "de": ["{d} {m} {y}", "{d} {m:02} {yy}"],
    "es": ["el {d} de {month} de {y}", "{d} de {month} del {yy}", "{d} {m} {y}"],
    "fr": ["le {d} {month} {y}", "{d} {month} {yy}"],
    "it": ["il {d} {month} {y}", "{d} {month} del {yy}"],
    "nl": ["{d} {month} {y}", "de {d}e {month} {yy}"],
    "zh": ["{y}年{m}月{d}日", "{digits}年{m}月{d}号"],
}


@pytest.mark.parametrize("tag", DATES)
def test_a_date_comes_back(tag):
    rng, months = random.Random(0), get_month_names(locale=tag[:2])
    for _ in range(15):
        date = datetime.date(1945, 1, 1) + datetime.timedelta(rng.randrange(80 * 365))
        y, m, d = date.timetuple()[:3]
        for form in DATES[tag]:
            said = form.format(
                y=y, m=m, d=d, yy=f"{date:%y}", month=months[m], digits=" ".join(str(y))
            )
            assert f"{date:%Y%m%d}" in values("past_date", tag, said), said


TIMES = {
    "en": ["{h}:{m:02}", "{m} minutes past {h}", "{to} to {next}"],
    "de": ["{h} Uhr {m}", "{m} nach {h}", "{to} Minuten vor {next}"],
    "es": ["las {h} y {m}", "{next} menos {to}", "{to} para las {next}"],
    "fr": ["{h} heures {m}", "{next} heures moins {to}"],
    "it": ["le {h} e {m}", "{next} meno {to}"],
    "nl": ["{h} uur {m}", "{m} over {h}", "{to} voor {next}"],
    "zh": ["{h}点{m}分", "差{to}分{next}点"],
}


@pytest.mark.parametrize("tag", TAGS)
def test_a_time_comes_back(tag):
    for h, m in zip([*range(1, 13)] * 2, range(1, 60, 2), strict=False):
        for form in TIMES[tag]:
            is_relative = any(word in form for word in ("past", "nach", "over"))
            if (m > 30 or "{to}" not in form) and (m < 30 or not is_relative):
                said = form.format(h=h, m=m, to=60 - m, next=h % 12 + 1)
                assert values("time", tag, said) == [f"{h:02}:{m:02}"], said


DURATIONS = {
    "en": "{} hours {} minutes and {} seconds",
    "de": "{} Stunden {} Minuten und {} Sekunden",
    "es": "{} horas {} minutos y {} segundos",
    "fr": "{} heures {} minutes et {} secondes",
    "it": "{} ore {} minuti e {} secondi",
    "nl": "{} uur {} minuten en {} seconden",
    "zh": "{}个小时{}分{}秒",
}


@pytest.mark.parametrize("tag", TAGS)
def test_a_duration_comes_back(tag):
    rng = random.Random(0)
    for _ in range(15):
        h, m, s = rng.randint(2, 200), rng.randint(2, 59), rng.randint(2, 59)
        assert values("duration", tag, DURATIONS[tag].format(h, m, s)) == [3600 * h + 60 * m + s]


IDIOMS = {
    ("en", "date"): {
        "eleven twenty seven fifty seven": "19571127",
        "June nineteenth, seventy six": "19760619",
        "March third nineteen eighty five, sorry, March fourth": "19850304",
        "March third nineteen eighty five, no, eighty six": "19860303",
        "March third, I mean fourth": "????0304",
    },
    ("en", "currency"): {
        "twelve fifty": "12.50", "twenty five": "25.00", "three oh five": "3.05",
        "twenty bucks": "USD20.00", "fifty quid": "GBP50.00",
        "forty dollars, I mean sixty dollars": "USD60.00",
        "forty dollars fifty, no, sixty": "USD60.00",
    },
    ("en", "time"): {
        "seven p m, I mean eight": "20:00", "noon, no, one": "01:00",
        "ten to twelve p m": "11:50", "seven p m, no, eight in the morning": "08:00",
    },
    ("en", "duration"): {"five minutes, no, ten": 600, "an hour, sorry, half an hour": 1800},
    ("en", "ordinal"): {"third, sorry, fourth": 4},
    ("en", "{0..100:x}"): {"forty, I mean sixty": 60},
    ("en", "{1..5,0.5:x} cups"): {"two cups and a half": 2.5, "two and a half cups": 2.5},
    ("de", "time"): {
        "halb zehn": "09:30", "halb eins": "12:30", "fünf vor halb acht abends": "19:25",
        "dreiviertel acht": "07:45", "ein Uhr mittags": "13:00", "Mitternacht": "00:00",
    },
    ("de", "duration"): {
        "anderthalb Stunden": 5400, "eine halbe Stunde": 1800, "eine Viertelstunde": 900,
        "zweieinhalb Minuten": 150,
    },
    ("de", "date"): {
        "am dritten März neunzehnhundertfünfundachtzig": "19850303", "erster vierter": "????0401",
    },
    ("de", "currency"): {"zwölf Euro fünfzig": "EUR12.50"},
    ("de", "{0.5..200,0.5:x} Stunden"): {"anderthalb Stunden": 1.5, "eineinhalb Stunden": 1.5},
    ("nl", "time"): {"half tien": "09:30", "tien over half acht 's avonds": "19:40"},
    ("nl", "duration"): {"anderhalf uur": 5400, "drie kwartier": 2700, "tweeënhalf uur": 9000},
    ("nl", "date"): {"drie maart negentien vijfentachtig": "19850303"},
    ("nl", "{1..9,0.5:x} uur"): {"anderhalf uur": 1.5},
    ("fr", "time"): {
        "midi et quart": "12:15", "minuit moins le quart": "23:45",
        "neuf heures et demie du soir": "21:30",
    },
    ("fr", "duration"): {
        "une heure et demie": 5400, "une heure trente": 5400, "une demi-heure": 1800,
        "trois quarts d'heure": 2700,
    },
    ("fr", "date"): {"le premier mai": "????0501", "mai deux mille vingt": "202005??"},
    ("fr", "currency"): {"quatre-vingts euros dix": "EUR80.10"},
    ("fr", "{16..30,0.5:x} degrés"): {"26 degrés et demi": 26.5, "26 degrés": 26},
    ("es", "time"): {"la una y media de la tarde": "13:30", "diez menos cuarto": "09:45"},
    ("es", "duration"): {"hora y media": 5400, "media hora": 1800, "un cuarto de hora": 900},
    ("es", "currency"): {"doce euros con cincuenta": "EUR12.50"},
    ("es", "{16..30,0.5:x} grados"): {"veintiséis grados y medio": 26.5},
    ("it", "time"): {"l'una e mezza": "01:30", "mezzogiorno meno un quarto": "11:45"},
    ("it", "duration"): {"un'ora e mezza": 5400, "mezz'ora": 1800, "un quarto d'ora": 900},
    ("it", "currency"): {"dodici euro e cinquanta": "EUR12.50"},
    ("it", "{16..30,0.5:x} gradi"): {"ventisei gradi e mezzo": 26.5},
    ("zh", "time"): {"下午两点半": "14:30", "九点零五分": "09:05", "差一刻十点": "09:45"},
    ("zh", "duration"): {"一个半小时": 5400, "半个小时": 1800, "两分半": 150},
    ("zh", "currency"): {"三块五": "CNY3.50"},
    ("zh", "空调{16..30,0.5:x}度"): {"空调二十六度半": 26.5},
}  # fmt: skip


@pytest.mark.parametrize(("tag", "template"), IDIOMS)
def test_what_people_say_has_one_value(tag, template):
    expected = IDIOMS[tag, template]
    found = {said: values(template, tag, said) for said in expected}
    assert found == {said: [value] for said, value in expected.items()}


@pytest.mark.parametrize(
    ("tag", "template", "said"),
    [
        ("en", "date", "february thirtieth"),
        ("en", "past_date", "may first twenty ninety"),
        ("en", "past_date", "may first"),
        ("en-US", "date", "twenty seven eleven fifty seven"),
        ("en", "currency", "five dollars fifty pence"),
        ("de", "time", "zwanzig Uhr morgens"),
        ("fr", "{16..30,0.5:x} degrés", "trente degrés et demi"),
        ("fr", "{16..30:x} degrés", "vingt degrés et demi"),
        ("de", "{2..9,0.5:x}", "anderthalb"),
    ],
)
def test_what_cannot_be_meant_has_no_value(tag, template, said):
    assert values(template, tag, said) == []


def test_the_order_of_day_and_month_follows_the_region():
    found = {tag: values("date", tag, "three four eighty five") for tag in ("en", "en_us", "en-AU")}
    assert found == {"en": ["19850304", "19850403"], "en_us": ["19850304"], "en-AU": ["19850403"]}


@pytest.mark.parametrize(
    "text",
    [
        "#JSGF V1.0 UTF-8 en_GB; public <a> = <date>;",
        "#ABNF 1.0; language en-GB; root $a; $a = $<builtin:date>;",
        "language: en-GB\nintents: {A: {data: [{sentences: ['{date}']}]}}",
    ],
)
def test_a_file_may_declare_the_region(text):
    assert [m.written for m in Grammar.from_text(text).meanings("3 4 85")] == ["April 3, 1985"]


def test_the_region_holds_in_the_grammar_with_wildcards():
    sentences = [{"sentences": ["{date}", "note {text}"]}]
    document = {"intents": {"Say": {"data": sentences}}, "lists": {"text": {"wildcard": True}}}
    grammar = Grammar.from_templates(document, language="en-GB").with_wildcards()
    assert [m.slots for m in grammar.meanings("3 4 85")] == [{"date": "19850403"}]


def test_a_past_date_of_two_digits_is_never_in_the_future():
    today = datetime.date.today()
    tomorrow = today + datetime.timedelta(1)
    for date, year in ((today, today.year), (tomorrow, tomorrow.year - 100)):
        said = f"{date:%B} {date.day}th {date:%y}"
        assert values("past_date", "en", said) == [f"{year}{date:%m%d}"]


def test_a_half_after_the_unit_is_written_in_the_number():
    grammar = Grammar.from_jsgf("public <a> = (16..30,0.5) degrés ici;", language="fr")
    assert grammar.interpret("vingt degrés et demi ici").written == "20.5 degrés ici"
    halves = {"range": {"from": 16, "to": 30, "fractions": "halves"}}
    document = {
        "intents": {"Set": {"data": [{"sentences": ["空调{n}度"]}]}},
        "lists": {"n": halves},
    }
    meaning = Grammar.from_templates(document, language="zh").interpret("空调二十六度半")
    assert (meaning.written, meaning.slots) == ("空调26.5度", {"n": 26.5})


@pytest.mark.parametrize(
    ("tag", "typed", "said"),
    [
        ("de", "9:30", "halb zehn"),
        ("de", "9.30 Uhr", "neun Uhr dreißig"),
        ("nl", "9:30", "half tien"),
        ("fr", "9h30", "neuf heures et demie"),
        ("es", "9:30", "nueve y media"),
        ("it", "9:30", "nove e mezza"),
        ("zh", "9:30", "九点半"),
    ],
)
def test_a_typed_time_is_said_as_people_say_it(tag, typed, said):
    grammar = Grammar.from_phrases(["21:30", "10:00", "9:00", typed], language=tag)
    assert grammar.interpret(said).written == typed


def test_a_grammar_that_lists_no_keeps_its_meaning():
    grammar = Grammar.from_jsgf("public <a> = <digits> {a=$} [no <digits> {b=$}];")
    assert grammar.interpret("seven two no three").slots == {"a": "72", "b": "3"}
    assert grammar.interpret("seven two sorry three").slots == {"a": "73"}


def test_only_the_arcs_of_a_slots_corrections_are_flagged():
    grammar = Grammar.from_jsgf("public <a> = /1/ no | /20/ <digits_2>;")
    flagged = {grammar.words[word] for word in grammar.arc_word[grammar.arc_corrects]}
    assert flagged == {"no", "sorry", "i"}
    assert not grammar.arc_corrects[grammar.arc_source == 0].any()


@pytest.mark.parametrize("tag", TAGS)
def test_every_slot_reads_its_own_phrases(tag):
    for name in ("time", "duration", "date", "currency", "phone"):
        grammar = grammar_of(f"{{{name}:x}}", tag)
        paths = random_paths(grammar._network, 12)
        found = [grammar.meanings([w for w in path if isinstance(w, str)]) for path in paths]
        assert sum(map(bool, found)) >= 8, name


def test_a_slot_that_a_language_lacks_is_refused_by_name():
    with pytest.raises(GrammarError, match="Korean has no ready-made 'duration'"):
        grammar_of("{duration}", "ko")
