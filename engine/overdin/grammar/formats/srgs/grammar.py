"""From SRGS text of either form to a network."""

from overdin.grammar import limits
from overdin.grammar.compiler.network import Network
from overdin.grammar.files.text import clean_text
from overdin.grammar.formats.srgs.abnf_form import read_abnf
from overdin.grammar.formats.srgs.ruleset import Ruleset
from overdin.grammar.formats.srgs.xml_form import read_xml
from overdin.grammar.vocabulary import Vocabulary


def srgs_network(text: str, vocabulary: Vocabulary) -> Network:
    limits.TEXT.check(len(text))
    text = clean_text(text)
    rules = Ruleset(vocabulary)
    read = read_xml if text.lstrip().startswith("<") else read_abnf
    read(text, rules)
    return rules.network()
