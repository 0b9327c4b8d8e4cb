import numpy as np
import pytest

from overdin import Grammar
from overdin.grammar.grammar import NO_CALL
from overdin.search.nbest import RescoredLattice
from overdin.search.viterbi import WORD_END


class Opinions:
    def __init__(self, grammar, **gains):
        self.gains = {
            spoken: gains[word]
            for word, variants in zip(grammar.words, grammar.pronunciations, strict=True)
            for spoken in variants
        }

    def gain(self, pronunciation, start, end):
        assert (start, end) == (105, 140)
        return self.gains[pronunciation]


@pytest.mark.parametrize(("lead", "ranking"), [(3, ["no", "yes"]), (1, ["yes", "no"])])
def test_new_scores_must_outweigh_the_grammar(lead, ranking):
    grammar = Grammar.from_jsgf("#JSGF V1.0; grammar g; public <g> = /9/ yes | /1/ no;")
    first_pass = {"yes": 30, "no": 10}
    records = [(-1, 0, NO_CALL, 0, 0, 0, 0, 0)] + [
        (word, hub, NO_CALL, 0, first_pass[grammar.words[word]], word + 1, 5, 40)
        for word, hub in zip(grammar.arc_word, grammar.arc_target, strict=True)
    ]
    scorer = Opinions(grammar, yes=20, no=20 + lead)
    lattice = RescoredLattice(np.array(records, WORD_END), grammar, scorer, 100)
    best, second = lattice.paths()
    assert [grammar.words[records[path.records[0]][0]] for path in (best, second)] == ranking
    assert best.score - second.score == pytest.approx(abs(lead - np.log(9)), abs=1e-4)
    assert lattice.best() == best
