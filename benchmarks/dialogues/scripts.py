"""Whole dialogues: a phone call, a picking round and a kitchen speaker, in noise at 10 dB."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from benchmarks.dialogues.scenes import DIGITS, EchoPath, Sounds, at_level, excerpt, hybrid, placed
from benchmarks.dialogues.turns import COMMANDS
from overdin import Final, Grammar, Recognizer, SpeechStart
from overdin.audio.resample import resample
from overdin.units import SAMPLE_RATE, Decibels, Floats, Seconds

_SNR_DB = 10
_WAIT: Seconds = 2.5
"""After the prompt and the answer, before the next question."""
_CHUNK: Seconds = 0.1
_INTERRUPTED_SHARE, _UNANSWERED_SHARE = 0.4, 0.1
_UNLISTED = ("happy", "house", "bird", "cat", "dog", "marvin", "sheila")
_SILENCE = np.zeros(0, np.float32)


class Question(NamedTuple):
    grammar: Grammar
    prompt: Floats
    answer: Floats
    meant: str | None
    """None if the device should do nothing."""


class Dialogue(NamedTuple):
    questions: list[Question]
    path: EchoPath
    echo_level: Decibels
    sample_rate: int = SAMPLE_RATE
    wake: tuple[str, ...] = ()
    music: Floats | None = None


Script = Callable[[Sounds, np.random.Generator], Dialogue]


class Score(NamedTuple):
    is_completed: bool
    wrong_actions: int


def phone_call(sounds: Sounds, rng: np.random.Generator) -> Dialogue:
    """Twice a menu of three choices, a code of four digits, and its confirmation."""
    questions = []
    for _ in range(2):
        choices, code = DIGITS[1:4], list(rng.choice(DIGITS, 4))
        topics = zip(choices, ("vm-Work", "vm-Family", "vm-Friends"), strict=True)
        menu = [name for digit, topic in topics for name in ("vm-press", digit, "vm-for", topic)]
        questions += [
            _ask(sounds, _grammar(choices), menu, [rng.choice(choices)], rng),
            _ask(sounds, _digits(4), ["vm-password"], code, rng),
            _ask(
                sounds, _grammar("yesno"), ["you-entered", *code], [rng.choice(["yes", "no"])], rng
            ),
        ]
    return Dialogue(questions, EchoPath(hybrid(rng), rng.uniform(0.02, 0.4)), -10, 8_000)


def picking_round(sounds: Sounds, rng: np.random.Generator) -> Dialogue:
    """Twice a location and its two check digits, a quantity that is said back, and a command."""
    questions, commands = [], ("go", "stop", "forward", "backward")
    for _ in range(2):
        place, check, count = rng.choice(DIGITS, 2), rng.choice(DIGITS, 2), rng.choice(DIGITS[1:])
        questions += [
            _ask(sounds, _digits(2), ["location", *place], list(check), rng),
            _ask(sounds, _grammar(DIGITS[1:]), ["number", count], [count], rng),
            _ask(sounds, _grammar(commands), ["auth-thankyou"], [rng.choice(commands)], rng),
        ]
    return Dialogue(questions, EchoPath(hybrid(rng), 0.04, rng.uniform(-100, 100)), -15)


def kitchen_speaker(sounds: Sounds, rng: np.random.Generator) -> Dialogue:
    """Six commands under music 10 dB louder. One with no wake word is not for the device."""
    questions, wake = [], str(rng.choice(sorted(sounds.wake_words)))
    for _ in range(6):
        command, takes = str(rng.choice(COMMANDS)), sounds.wake_words[wake]
        answer, is_meant = _spoken(sounds, [command], rng), rng.random() > _UNANSWERED_SHARE
        if is_meant:
            answer = _in_a_row([takes[rng.integers(len(takes))].samples, answer], rng)
        questions.append(
            Question(_grammar(COMMANDS), _SILENCE, answer, command if is_meant else None)
        )
    path = EchoPath(sounds.room(rng), rng.uniform(0.05, 0.4), rng.uniform(-100, 100), "soft")
    songs = sounds.material.songs
    return Dialogue(questions, path, 10, wake=(wake,), music=songs[rng.integers(len(songs))])


def hold(
    dialogue: Dialogue,
    recognizer: Recognizer,
    sounds: Sounds,
    rng: np.random.Generator,
    gives_playback: bool,
) -> Iterator[Score]:
    """Play the device's part: set each question's grammar, and stop a prompt at `SpeechStart`.

    The stream opens with the first question. Any music is already playing, and its path is unknown.
    """
    starts, playback, voice = _timeline(dialogue, rng)
    echo = dialogue.path.echo_of(playback)
    gain = np.abs(at_level(echo, dialogue.echo_level)).max() / np.abs(echo).max()
    heard = voice + gain * echo + sounds.noise(len(voice), _SNR_DB, rng)
    rate, size = dialogue.sample_rate, round(_CHUNK * dialogue.sample_rate)
    audio = np.stack([resample(signal, SAMPLE_RATE, rate) for signal in (heard, playback)])
    stream = recognizer.stream(rate, wake=dialogue.wake, noise=False, speech_start=True)
    for question, start, end in zip(dialogue.questions, starts, starts[1:], strict=False):
        stream.set_grammar(question.grammar)
        actions = []
        for k in range(round(start * rate) // size * size, round(end * rate) // size * size, size):
            chunk, played = audio[:, k : k + size]
            for event in stream.feed(chunk, played if gives_playback else None):
                if isinstance(event, Final) and event.matched:
                    actions.append(event.text.replace("oh", "zero"))
                elif isinstance(event, SpeechStart) and len(question.prompt) and gives_playback:
                    now = (k + size) / rate
                    unplayed = slice(round(now * SAMPLE_RATE), round(end * SAMPLE_RATE))
                    rest, playback[unplayed] = playback[unplayed].copy(), 0
                    rest = placed(rest, now, len(playback))
                    for row, signal in enumerate((gain * dialogue.path.echo_of(rest), rest)):
                        audio[row] -= resample(signal, SAMPLE_RATE, rate)
        is_right = question.meant in actions
        yield Score(actions == [question.meant] * bool(question.meant), len(actions) - is_right)


def _timeline(dialogue: Dialogue, rng: np.random.Generator) -> tuple[list[Seconds], Floats, Floats]:
    """When each question begins and the last ends; then the playback, and the person's voice."""
    starts, answers = [0.5 if dialogue.music is None else 3.0], []
    for question in dialogue.questions:
        prompt = len(question.prompt) / SAMPLE_RATE
        interrupts = rng.random() < _INTERRUPTED_SHARE
        wait = rng.uniform(0.4, 1) * prompt if interrupts else prompt + rng.uniform(0.2, 1)
        answers.append(starts[-1] + wait)
        starts.append(starts[-1] + max(prompt, wait + len(question.answer) / SAMPLE_RATE) + _WAIT)
    length = round(starts[-1] * SAMPLE_RATE)
    playback, voice = np.zeros((2, length), np.float32)
    for question, start, answer in zip(dialogue.questions, starts, answers, strict=False):
        playback += placed(question.prompt, start, length)
        voice += placed(question.answer, answer, length)
    return (
        starts,
        playback if dialogue.music is None else excerpt(dialogue.music, length, rng),
        voice,
    )


def _ask(
    sounds: Sounds,
    grammar: Grammar,
    prompts: Sequence[str],
    words: Sequence[str],
    rng: np.random.Generator,
) -> Question:
    """Now and then the person says nothing, or a word that is not listed."""
    prompt = sounds.prompt(*prompts)
    if rng.random() > _UNANSWERED_SHARE:
        return Question(grammar, prompt, _spoken(sounds, words, rng), " ".join(words))
    aside = _spoken(sounds, [rng.choice(_UNLISTED)], rng) if rng.random() < 0.5 else _SILENCE
    return Question(grammar, prompt, aside, None)


def _spoken(sounds: Sounds, words: Sequence[str], rng: np.random.Generator) -> Floats:
    """Recordings of single words, all by one speaker."""
    speaker = rng.choice([take.speaker for take in sounds.words[words[0]]])
    takes = [[take for take in sounds.words[word] if take.speaker == speaker] for word in words]
    return _in_a_row([choices[rng.integers(len(choices))].samples for choices in takes], rng)


def _in_a_row(parts: Sequence[Floats], rng: np.random.Generator) -> Floats:
    gaps = (round(rng.uniform(0, 0.15) * SAMPLE_RATE) for _ in parts)
    return np.concatenate(
        [np.pad(at_level(p), (0, gap)) for p, gap in zip(parts, gaps, strict=True)]
    )


@cache
def _digits(count: int) -> Grammar:
    code = {"data": [{"sentences": [f"{{digits_{count}}}"]}]}
    return Grammar.from_templates({"intents": {"code": code}})


@cache
def _grammar(source: str | tuple[str, ...]) -> Grammar:
    return Grammar.builtin(source) if isinstance(source, str) else Grammar.from_phrases(source)
