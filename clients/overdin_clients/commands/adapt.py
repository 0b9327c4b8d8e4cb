"""`overdin adapt`: a model that suits the user's own noise or voice."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from overdin.errors import OverdinError
from overdin_clients.arguments import options
from overdin_clients.arguments.settings import Chosen, setting_flags
from overdin_clients.display import terminal

_WORDS_SHOWN = 5


@setting_flags("method")
def adapt(
    out: Annotated[Path, Option(metavar="FILE", help="Where to write the model, if it is better.")],
    corpus: Annotated[
        Path | None, Argument(help="Transcribed recordings. Without them, speech is generated.")
    ] = None,
    noise: options.NoiseFiles = None,
    grammar: options.CorpusGrammar = None,
    phrases: options.Phrases = None,
    pronunciations: options.Pronunciations = None,
    language: options.Language = None,
    model: options.Model = None,
    *,
    settings: Chosen,
    update: Annotated[
        str | None,
        Option(
            metavar="PART",
            help="network, noise, pauses, rest, splice, state-shifts or word-shifts.  "
            "[default: to suit --method]",
        ),
    ] = None,
) -> None:
    """Fit a model to transcribed recordings, to a recording of noise, or to both."""
    from overdin import Recognizer, Settings
    from overdin.training.adaptation.site import Site, load_speech
    from overdin.training.corpora.noise_files import read_noises
    from overdin_clients.arguments.grammar import GrammarOptions
    from overdin_clients.backend import compile_ahead
    from overdin_clients.display.progress import progress_bars
    from overdin_clients.outputs import check_model_output

    earlier = check_model_output(out)
    grammar_options = GrammarOptions(grammar, phrases, pronunciations, language=language)
    utterances, listening_for = grammar_options.for_corpus(corpus)
    spoken = {word for utterance in utterances for word in utterance.text.split()}
    if unlisted := sorted(spoken - set(listening_for.words)):
        terminal.warning(
            f"{len(unlisted)} words of the corpus are not in the grammar and count as errors, "
            f"such as: {' '.join(unlisted[:_WORDS_SHOWN])}"
        )
    recognizer = Recognizer(listening_for, model=model, settings=Settings(**settings))
    compile_ahead()
    with progress_bars() as progress:
        site = Site(recognizer, load_speech(utterances), read_noises(noise or []), progress)
        adapted = site.adapt(update)
        tallies = {"before": site.evaluate(recognizer.model), "after": site.evaluate(adapted)}
        if earlier:
            tallies["existing"] = site.evaluate(earlier)

    print(f"Word errors on the {'recordings' if corpus else 'generated speech'} held back:")
    for name, counts in tallies.items():
        print(f"  {name:8} {counts.errors:5} in {counts.words} words, {counts.rate:.1%}")
    if tallies["after"].errors >= tallies["before"].errors:
        raise OverdinError(f"adapting made no fewer errors, so {out} was not written")
    if earlier and tallies["after"].errors > tallies["existing"].errors:
        raise OverdinError(f"the existing {out} makes fewer errors, so it was kept")
    adapted.save(out)
    only = "" if adapted.rehearsal and listening_for.language == "en" else ", for these words only"
    terminal.note(f"Wrote {out}; use it with --model{only}")
