from overdin import Grammar, Model
from overdin.acoustic.hmm import UNBOUNDED, learned_phones, state_phones
from overdin.languages.phones import PHONES
from overdin.search.graph import build_graph, fillers_for

HMMS = Model.load().hmms


def skipped(vocabulary, hmms):
    fillers = fillers_for(Grammar.from_phrases(vocabulary), ("please", "thanks"), hmms)
    return {" ".join(filler.words) for filler in fillers}


def test_the_shipped_model_skips_every_filler_that_the_grammar_does_not_use():
    assert len(learned_phones(HMMS)) == len(PHONES) - 1
    assert skipped(["thanks", "one"], HMMS) == {"uh", "um", "ah", "er", "hmm", "please"}


def test_a_filler_with_a_phone_that_training_lacked_is_not_listened_for():
    bounds = HMMS.duration_bounds.copy()
    bounds[state_phones(HMMS.tying) == PHONES.index("M"), 1] = UNBOUNDED
    assert skipped(["one"], HMMS._replace(duration_bounds=bounds)) == {"uh", "please", "thanks"}


def test_nor_are_the_runs_and_corrections_of_digits():
    def listened_for(hmms):
        grammar = Grammar.builtin("digits")
        graph = build_graph(grammar, hmms)
        return {grammar.words[word] for word in graph.exits["word"]} & {"double", "no", "two"}

    bounds = HMMS.duration_bounds.copy()
    bounds[state_phones(HMMS.tying) == PHONES.index("B"), 1] = UNBOUNDED
    assert listened_for(HMMS) == {"double", "no", "two"}
    assert listened_for(HMMS._replace(duration_bounds=bounds)) & {"double", "two"} == {"two"}
