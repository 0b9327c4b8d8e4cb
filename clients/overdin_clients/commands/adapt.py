"""`overdin adapt`: a model that suits the user's own noise or voice."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from overdin.errors import OverdinError
from overdin_clients.arguments import options
from overdin_clients.display import terminal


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
    method: options.Method = None,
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
    from overdin import Model, Recognizer
    from overdin.training.adaptation.site import Site, load_speech
    from overdin.training.corpora.noise_files import read_noises
    from overdin_clients.arguments.corpus_grammar import corpus_and_grammar, warn_of_unlisted_words
    from overdin_clients.arguments.vocabulary import Vocabulary
    from overdin_clients.display.progress import progress_bars
    from overdin_clients.jobs.local import compile_ahead

    if out.is_dir() or not out.parent.is_dir():
        raise OverdinError(f"cannot write {out}: name a file in a folder that exists")
    try:
        earlier = Model.load(out) if out.exists() else None
    except OverdinError as error:
        raise OverdinError(f"only a model can be replaced, and {error}") from error
    vocabulary = Vocabulary(grammar, phrases, pronunciations, language=language)
    utterances, listening_for = corpus_and_grammar(corpus, vocabulary)
    warn_of_unlisted_words(utterances, listening_for)
    settings = options.chosen_settings(method=method)
    recognizer = Recognizer(listening_for, model=model, settings=settings)
    compile_ahead()
    with progress_bars() as progress:
        site = Site(recognizer, load_speech(utterances), read_noises(noise or []), progress)
        adapted = site.adapt(update)
        tallies = {"before": site.judge(recognizer.model), "after": site.judge(adapted)}
        if earlier:
            tallies["existing"] = site.judge(earlier)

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
