"""`overdin evaluate`: how well a transcribed corpus is understood."""

import json
import math
from pathlib import Path
from typing import Annotated

from typer import Option

from overdin.errors import SettingsError
from overdin_clients.arguments import options
from overdin_clients.arguments.settings import Chosen, setting_flags


@setting_flags()
def evaluate(
    corpus: options.Corpus,
    grammar: options.CorpusGrammar = None,
    phrases: options.Phrases = None,
    pronunciations: options.Pronunciations = None,
    language: options.Language = None,
    *,
    settings: Chosen,
    model: options.Model = None,
    by: Annotated[
        list[str] | None,
        Option(metavar="FIELD", help="Group by this field; repeatable.  [default: all that suit]"),
    ] = None,
    cost: Annotated[
        float,
        Option(min=0, metavar="N", help="How many missed commands are as bad as one wrong action."),
    ] = 5,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the outcomes at each sensitivity.")
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print the report as JSON.")] = False,
    jobs: options.Jobs = None,
) -> None:
    """Score words, intents and rejections, and recommend a sensitivity."""
    from overdin import Recognizer, Settings
    from overdin.training.corpora.corpus import load_audio
    from overdin.training.evaluation.commands import Evaluator
    from overdin.training.evaluation.word_errors import finals_in
    from overdin_clients.arguments.grammar import GrammarOptions
    from overdin_clients.backend import compile_ahead
    from overdin_clients.batch import map_in_order
    from overdin_clients.display.evaluation import build_report, find_conditions, report_lines
    from overdin_clients.display.progress import progress_bars

    if not math.isfinite(cost):
        raise SettingsError(f"--cost must be a number, not {cost}")
    if plot:
        from overdin_clients.display.plots import check_picture_output, draw_sweep

        check_picture_output(plot)
    grammar_options = GrammarOptions(grammar, phrases, pronunciations, language=language)
    utterances, listening_for = grammar_options.for_corpus(corpus)
    conditions, chosen = find_conditions(utterances, by or []), Settings(**settings)
    evaluator = Evaluator(listening_for, chosen)
    expected = [evaluator.expected(utterance) for utterance in utterances]
    recognizer = Recognizer(listening_for, model=model, settings=chosen)
    compile_ahead()
    recognizer.warm_up()
    audio = load_audio(utterances)
    results = map_in_order(lambda item: (item[0], finals_in(recognizer, item[1])), audio, jobs)
    with progress_bars() as progress:
        finals = dict(progress.track(results, len(utterances), "Recognizing"))
    scored = [evaluator.score(u, expected[row], finals[row]) for row, u in enumerate(utterances)]
    report = build_report(scored, conditions, chosen, cost, recognizer.is_calibrated())
    print(json.dumps(report) if as_json else "\n".join(report_lines(report)))
    if plot:
        draw_sweep(plot, corpus.name, report)
