"""The search against trying every sentence and every segmentation."""

import itertools
from functools import cache

import numpy as np
import pytest

from overdin import Grammar, Model
from overdin.acoustic.hmm import word_states
from overdin.grammar import automaton
from overdin.search import viterbi
from overdin.search.graph import build_graph
from overdin.search.lattice import Lattice

HMMS = Model.load().hmms
FRAMES, PENALTY = 16, 0.7
RULES = ["(oh | e | eye)+", "/1/ oh [eye] | /0.2/ e oh | /1/ eye oh e", "(owe | held)+ [e]"]


def compile_rule(rule):
    return Grammar.from_jsgf(f"#JSGF V1.0; grammar g; public <s> = {rule};")


def search(grammar, seed, bounds=(1, 99), beam=1e4):
    scores = np.random.default_rng(seed).normal(1, 2, (FRAMES, len(HMMS.stay))).astype("f")
    scores[:, 0] = 0
    bounds = np.tile(np.array(bounds, np.int32), (len(HMMS.stay), 1))
    penalty, beam = np.float32(PENALTY), np.float32(beam)
    costs = viterbi.Costs(np.log(HMMS.stay), np.log(1 - HMMS.stay), bounds, penalty, beam)
    graph = build_graph(grammar, HMMS)
    records = viterbi.search_whole(graph, costs, scores, np.zeros(FRAMES, "f"))
    return scores, Lattice(records, graph.final_weight)


def sentence_scores(grammar, scores):
    @cache
    def rest_of_word(states, start, hub):
        if not states:
            return from_hub(hub, start)
        stay, options = HMMS.stay[states[0]], {}
        for end in range(start + 1, FRAMES + 1):
            held = scores[start:end, states[0]].sum() + (end - start - 1) * np.log(stay)
            keep_best(options, rest_of_word(states[1:], end, hub), (), held + np.log(1 - stay))
        return options

    @cache
    def from_hub(hub, start):
        options = {(): grammar.final_weight[hub]}
        for arc, later in itertools.product(
            np.flatnonzero(grammar.arc_source == hub), range(start, FRAMES)
        ):
            word = grammar.arc_word[arc]
            for phones in grammar.pronunciations[word]:
                rest = rest_of_word(
                    tuple(word_states(HMMS.tying, phones)), later, grammar.arc_target[arc]
                )
                keep_best(options, rest, (word,), grammar.arc_weight[arc] - PENALTY)
        return options

    return from_hub(0, 0)


def keep_best(options, rest, prefix, score):
    for words, onward in rest.items():
        options[prefix + words] = max(options.get(prefix + words, -np.inf), score + onward)


def words_of(lattice, path):
    return tuple(lattice.records["word"][list(path.records)])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("rule", RULES)
def test_the_best_path_is_the_best_of_all(rule, seed):
    grammar = compile_rule(rule)
    scores, lattice = search(grammar, seed)
    truth, best = sentence_scores(grammar, scores), lattice.best()
    assert best.score == pytest.approx(max(truth.values()), abs=1e-3)
    assert best.score == pytest.approx(truth[words_of(lattice, best)], abs=1e-3)

    paths = list(itertools.islice(lattice.paths(), 4))
    assert paths[0].score == pytest.approx(best.score, abs=1e-3)
    assert len({words_of(lattice, path) for path in paths}) == len(paths) > 1
    assert all(a.score >= b.score - 1e-3 for a, b in itertools.pairwise(paths))
    assert all(path.score <= truth[words_of(lattice, path)] + 1e-3 for path in paths)


@pytest.mark.parametrize("seed", range(3))
def test_single_words_are_ranked_exactly_and_the_margin_is_the_runner_ups(seed):
    grammar = compile_rule("oh | e | eye")
    scores, lattice = search(grammar, seed)
    ranked = sorted(sentence_scores(grammar, scores).values(), reverse=True)[:3]
    assert [path.score for path in lattice.paths()] == pytest.approx(ranked, abs=1e-3)
    assert lattice.margins(lattice.best())[0] >= min(ranked[0] - ranked[1], ranked[0]) - 1e-3


def test_state_durations_are_bounded():
    records = search(compile_rule(RULES[0]), 0, bounds=(2, 3))[1].records[1:]
    lengths = records["end"] - records["start"]
    assert (lengths.min(), lengths.max()) == (6, 9)


@pytest.mark.parametrize("seed", range(5))
def test_the_narrowest_beam_still_reaches_the_end_of_a_phrase(seed):
    grammar = compile_rule("oh e eye owe | e e oh eye")
    lattice = search(grammar, seed, beam=0.01)[1]
    words = [grammar.words[number] for number in words_of(lattice, lattice.best(-np.inf))]
    assert grammar.accepts(words)


LISTS = {
    "intents": {
        "A": {"data": [{"sentences": ["{a} [e]", "eye {a} {b}", "{b} oh {a:c}", "oh e"]}]},
    },
    "lists": {"a": {"values": ["oh", "oh eye", "e"]}, "b": {"values": ["[eye]", "oh (e|oh)"]}},
}


@pytest.mark.parametrize("seed", range(6))
def test_lists_that_are_called_score_as_their_copies_do(monkeypatch, seed):
    copied = Grammar.from_templates(LISTS)
    monkeypatch.setattr(automaton, "_MOST_COPIED_ARCS", 0)
    called = Grammar.from_templates(LISTS)
    assert len(called.calls) > len(copied.calls) == 0
    scores, lattice = search(called, seed)
    truth, best = sentence_scores(copied, scores), lattice.best()
    assert best.score == pytest.approx(max(truth.values()), abs=1e-3)
    assert best.score == pytest.approx(truth[words_of(lattice, best)], abs=1e-3)
    paths = list(itertools.islice(lattice.paths(), 8))
    assert len({words_of(lattice, path) for path in paths}) == len(paths) > 1
    assert all(path.score <= truth[words_of(lattice, path)] + 1e-3 for path in paths)

    narrow = search(called, seed, beam=0.01)[1]
    assert called.accepts([called.words[word] for word in words_of(narrow, narrow.best(-np.inf))])


@pytest.mark.parametrize("seed", range(3))
def test_words_that_compete_before_one_list_both_stay_in_the_lattice(monkeypatch, seed):
    """As "on" and "off" do before a name. Here they lead to different hubs, with calls alike."""
    templates = {
        "intents": {"A": {"data": [{"sentences": ["oh {a}", "e {a}", "e oh oh oh oh oh"]}]}},
        "lists": {"a": {"values": ["eye"]}},
    }
    copied = Grammar.from_templates(templates)
    monkeypatch.setattr(automaton, "_MOST_COPIED_ARCS", -1)
    called = Grammar.from_templates(templates)
    assert len(called.calls) == 2
    scores, lattice = search(called, seed)
    first, second, *_ = sorted(sentence_scores(copied, scores).values(), reverse=True)
    best = lattice.best()
    assert lattice.margins(best)[0] <= first - second + 1e-3
