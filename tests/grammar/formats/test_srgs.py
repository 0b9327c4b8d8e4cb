import numpy as np
import pytest

from overdin import Grammar, GrammarError

XML = """
<?xml version="1.0" encoding="ISO-8859-1"?>
<!DOCTYPE grammar PUBLIC "-//W3C//DTD GRAMMAR 1.0//EN" "grammar.dtd">
<grammar xmlns="http://www.w3.org/2001/06/grammar" xml:lang="en-US" root="menu" mode="voice"
         version="1.0" tag-format="semantics/1.0">
  <meta name="purpose" content="a test"/>
  <rule id="menu" scope="public">
    <example>the café please</example>
    <one-of>
      <item weight="4">
        <item repeat="0-1">the</item> <ruleref uri="#team"/>
        <tag>out.intent = "Transfer"; out.team = rules.team;</tag>
      </item>
      <item>line <ruleref uri="builtin:grammar/digits?length=2"/>
        <tag>out.n=rules.latest()</tag></item>
      <item><item repeat="2-3">no</item><ruleref special="NULL"/><tag>out = false;</tag></item>
    </one-of>
  </rule>
  <rule id="team">
    <one-of>
      <item>"R&amp;D team"<tag><![CDATA[out="research";]]></tag></item>
      <item><token>Café</token></item>
    </one-of>
  </rule>
</grammar>
"""
ABNF = """#ABNF 1.0 ISO-8859-1;
language en-US; mode voice; root $menu; tag-format <semantics/1.0>;
meta "purpose" is "a test"; meta 'source' is /* see */ 'http://example.com/g; "x" (1)';
// A comment.
public $menu = /4/ [the] $team {out.intent = "Transfer"; out.team = rules.team;}
  | line $<builtin:grammar/digits?length=2> {out.n=rules.latest()}
  | no <2-3 /0.5/> $NULL {!{ out = false; }!};
$team = "R&D
         team" {out="research";} | Café!en-US;
"""


def xml(rule, attributes=""):
    return f'<grammar root="a" {attributes}>\n<rule id="a">{rule}</rule></grammar>'


@pytest.mark.parametrize("text", [XML, ABNF], ids=["xml", "abnf"])
def test_both_forms_give_words_weights_and_meanings(text, tmp_path):
    grammar = Grammar.from_srgs(text)
    meanings = {
        "the r and d team": ((), "the R&D team", "Transfer", {"team": "research"}),
        "cafe": ((), "Café", "Transfer", {"team": "Café"}),
        "line oh five": ((), "line 05", None, {"n": "05"}),
        "no no no": (("false",), "no no no", None, {}),
    }
    for said, meaning in meanings.items():
        assert grammar.accepts(said.split())
        assert grammar.interpret(said.split()) == meaning
    for said in ["no", "no no no no", "line five", "the"]:
        assert not grammar.accepts(said.split())
    line = grammar.arc_word == grammar.words.index("line")
    assert np.exp(grammar.arc_weight[line]) == pytest.approx([0.25])
    assert grammar.warnings == ()
    (tmp_path / "menu.gram").write_text(text, encoding="utf-16")
    assert Grammar.from_file(tmp_path / "menu.gram") == Grammar.from_text(text) == grammar


@pytest.mark.parametrize("attributes", ["", 'tag-format="semantics/1.0-literals"'])
def test_literal_tags_are_read_as_in_jsgf(attributes):
    rule = 'yes<tag>y</tag><item repeat="1-">sir</item><tag>polite=true</tag>'
    meaning = Grammar.from_srgs(xml(rule, attributes)).interpret(["yes", "sir", "sir"])
    assert (meaning.tags, meaning.slots) == (("y", "polite=true"), {"polite": True})


@pytest.mark.parametrize(
    "text",
    [
        "#JSGF V1.0 UTF-8 fr;\npublic <a> = <digits_2> {d=$} (0..30) {n=$};",
        "#ABNF 1.0; language fr; root $a;\n"
        "$a = $<builtin:digits?length=2> {d=$} $<builtin:number> {n=$};",
    ],
    ids=["jsgf", "abnf"],
)
def test_built_in_numbers_are_in_the_declared_language(text):
    meaning = Grammar.from_text(text).interpret(["un", "deux", "douze"])
    assert meaning.slots == {"d": "12", "n": 12}


def test_what_is_not_honoured_is_named():
    grammar = Grammar.from_srgs("lexicon <names.pls>; root $a; $a = $GARBAGE yes;")
    assert grammar.words == ("yes",)
    assert "names.pls" in grammar.warnings[0]
    assert "GARBAGE" in grammar.warnings[1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (xml("a<tag>out = rules.x * 10;</tag>"), r"line 2: cannot run .*'out = rules.x \* 10;'"),
        (xml("a<tag>yes</tag>", 'tag-format="semantics/1.0"'), "cannot run the script 'yes'"),
        (xml('<ruleref uri="other.grxml#b"/>'), "line 2: 'other.grxml#b' is not fetched"),
        (xml('<ruleref uri="#b"/>'), "line 2: the rule 'b' is not defined"),
        (xml('<ruleref uri="builtin:grammar/hue"/>'), "no built-in grammar 'hue'"),
        (xml("<ruleref/>"), "needs the attribute uri"),
        (xml("<one-of>a</one-of>"), "'a' must be inside an <item>"),
        (xml("<items>a</items>"), "<items> cannot stand inside <rule>"),
        (xml('<item repeat="3-2">a</item>'), "ends below its start"),
        (xml('<item repeat="0-999999">a</item>'), "limit of 100 counted repeats"),
        (xml('<item repeat="100">' * 5 + "a" + "</item>" * 5), "limit of 150,000 words"),
        (xml('<item weight="heavy">a</item>'), "a weight must be a number"),
        (xml("<item>" * 200), "limit of 100 levels"),
        (xml("<item>a"), "line 2: not valid XML"),
        (xml("1", 'mode="dtmf"'), "only voice"),
        (xml('<ruleref special="VOID"/>'), "accepts no words"),
        ('<!DOCTYPE grammar [<!ENTITY e "a">]>' + xml("&e;"), "the entity 'e' is not supported"),
        ('<!DOCTYPE grammar SYSTEM "g.dtd">' + xml("a &e;"), "the entity 'e' is not supported"),
        ('<!DOCTYPE grammar [<!ATTLIST item weight CDATA "2">]>' + xml("a"), "ATTLIST"),
        ("#ABNF 1.0;\nroot $a;\nroot $b;", "line 3: the root is already declared on line 2"),
        ("#ABNF 1.0;\nmeta 'a' = 'b';", "line 2: write this as: meta 'name' is 'value';"),
        ("#ABNF 1.0;\npublic $NULL = x;", "NULL is reserved"),
        ('#ABNF 1.0;\npublic $a = "x;\n$b = "y";', "line 2: a quoted token is never closed"),
        ("<vxml/>", "in place of <grammar>"),
        ("#ABNF 1.0;\n$a = x;", "no root rule"),
        ("#ABNF 1.0;\npublic $a = x+;", "line 2: a repeat is written <1->"),
        ("#ABNF 1.0;\npublic $a = x", "line 2: expected ';'"),
        ("#ABNF 1.0;\npublic $a = x; $a = y;", "already defined on line 2"),
    ],
    ids=lambda value: value[-30:],
)
def test_faults_name_their_cause(text, cause):
    with pytest.raises(GrammarError, match=cause):
        Grammar.from_srgs(text)


def test_a_file_that_a_grammar_names_is_never_read(tmp_path):
    other = tmp_path / "other.txt"
    other.write_text("hello")
    with pytest.raises(GrammarError, match="the entity 'e' is not supported"):
        Grammar.from_srgs(f'<!DOCTYPE grammar [<!ENTITY e SYSTEM "{other.as_uri()}">]>{xml("&e;")}')


@pytest.mark.parametrize(
    "body",
    [
        '<item tag="go">start</item>',
        '<token tag="go">start</token>',
        '<one-of tag="go"><item>start</item></one-of>',
        '<ruleref uri="#b" tag="go"/>',
    ],
)
def test_a_tag_may_be_an_attribute(body):
    rules = f'<rule id="a">{body}</rule><rule id="b">start</rule>'
    grammar = Grammar.from_text(f'<grammar root="a">{rules}</grammar>')
    assert grammar.tags("start") == ("go",)
    assert grammar.warnings == ()


def test_an_unknown_attribute_is_reported():
    text = '<grammar root="a"><rule id="a"><item repeats="2">go</item></rule></grammar>'
    (warning,) = Grammar.from_text(text).warnings
    assert warning == "Line 1: the attribute 'repeats' of <item> is ignored."
