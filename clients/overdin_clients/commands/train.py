"""`overdin train`: a model from transcribed speech and recordings of noise."""

import os
from pathlib import Path
from typing import Annotated

from typer import Option

from overdin_clients.arguments import options
from overdin_clients.display import terminal


def train(
    corpus: options.Corpus,
    out: Annotated[Path, Option(metavar="FILE", help="Where to write the model.")],
    noise: options.NoiseFiles = None,
    work: Annotated[
        Path | None,
        Option(metavar="DIR", help="Keeps finished stages, to resume from.  [default: OUT.work]"),
    ] = None,
    mode: Annotated[
        str,
        Option(
            metavar="NAME",
            help="clean, multi-condition, or for a noisy corpus rest, rest-noise or rest-bias.",
        ),
    ] = "clean",
    states: Annotated[int, Option(min=118, max=8000, help="The most tied states.")] = 640,
    components: Annotated[int, Option(min=1, max=64, help="Gaussians a state.")] = 8,
    scenes: Annotated[int, Option(min=10, help="Noisy scenes to train SPLICE on.")] = 1200,
    noise_steps: Annotated[
        int, Option(min=0, help="Steps for a new noise network; 0 keeps the shipped one.")
    ] = 0,
    state_steps: Annotated[
        int, Option(min=0, help="Steps for the state network; 0 gives mixtures alone.")
    ] = 0,
    encoder_steps: Annotated[
        int, Option(min=0, help="Steps for the second pass's encoder; 0 gives no second pass.")
    ] = 0,
    whisper: Annotated[
        str, Option(metavar="NAME|FILE", help="The Whisper model that the encoder starts from.")
    ] = "openai/whisper-base",
    taught_steps: Annotated[
        int, Option(min=0, help="Further steps for the state network, taught by the encoder.")
    ] = 0,
    cleaner_steps: Annotated[
        int, Option(min=0, help="Steps for the network that cleans audio; 0 gives Wiener gains.")
    ] = 0,
    base: Annotated[Path | None, Option(metavar="FILE", help="A model to train on from.")] = None,
    rooms: Annotated[
        list[Path] | None,
        Option(metavar="PATH", help="A room's impulse response or a folder of them; repeatable."),
    ] = None,
    music: Annotated[
        list[Path] | None,
        Option(metavar="PATH", help="A recording of music or a folder of them; repeatable."),
    ] = None,
    favour: Annotated[
        str, Option(metavar="WORDS", help="Words to practise more often, such as the digits.")
    ] = "",
    held_out: Annotated[
        Path | None, Option(metavar="CORPUS", help="Other speakers, to calibrate rejection on.")
    ] = None,
    held_out_noise: options.NoiseFiles = None,
    trials: Annotated[int, Option(min=10, help="Held-out utterances to calibrate on.")] = 4000,
) -> None:
    """Train a model. Run it again to go on after an interruption."""
    # Training gives each core its own work, and BLAS threads would only compete with it.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    from overdin.model import Model
    from overdin.training.build import build_model
    from overdin.training.corpora.corpus import read_corpus
    from overdin.training.corpora.noise_files import read_noises, read_rooms
    from overdin.training.plan import Material, Plan
    from overdin_clients.display.progress import progress_bars
    from overdin_clients.outputs import check_model_output

    check_model_output(out)
    plan = Plan(
        mode=mode,
        states=states,
        components=components,
        scenes=scenes,
        noise_steps=noise_steps,
        state_steps=state_steps,
        encoder_steps=encoder_steps,
        whisper=whisper,
        taught_steps=taught_steps,
        cleaner_steps=cleaner_steps,
        trials=trials,
        favoured_words=tuple(favour.lower().split()),
    )
    sounds = read_noises(noise or []), read_rooms(rooms or []), read_noises(music or [])
    material = Material(read_corpus(corpus), *sounds)
    start = Model.load(base) if base else None
    others = (
        Material(read_corpus(held_out), read_noises(held_out_noise or [])) if held_out else None
    )
    with progress_bars() as progress:
        model = build_model(material, plan, work or Path(f"{out}.work"), others, progress, start)
    model.save(out)
    terminal.note(f"Wrote {out}")
