"""The Pipecat service in Pipecat's own harness. `.ci/dependencies newest` runs these."""

import asyncio
import re
import socket

import numpy as np
from pipecat.frames import frames
from pipecat.pipeline.pipeline import Pipeline
from pipecat.pipeline.worker import PipelineParams
from pipecat.processors.aggregators.llm_context import LLMContext
from pipecat.processors.aggregators.llm_response_universal import LLMContextAggregatorPair
from pipecat.processors.filters.identity_filter import IdentityFilter
from pipecat.processors.frame_processor import FrameDirection, FrameProcessor
from pipecat.services.settings import STTSettings
from pipecat.tests.utils import run_test
from pipecat.transports.base_output import BaseOutputTransport
from pipecat.transports.base_transport import TransportParams

from overdin.audio.resample import resample
from overdin_clients.client import AsyncClient
from overdin_clients.pipecat import OverdinSTTService
from tests.service.conversation import pieces, say
from tests.support.requirements import REPOSITORY
from tests.support.speech import pcm16
from tests.test_playback import prompt_and_microphone
from tests.web.relay import relaying


class Script(FrameProcessor):
    """Holds the pipeline's end back while `play` pushes frames and awaits results."""

    def __init__(self, play):
        super().__init__()
        self._play = play

    async def process_frame(self, frame, direction):
        await super().process_frame(frame, direction)
        if isinstance(frame, frames.EndFrame):
            async with asyncio.timeout(120):
                await self._play(self)
        await self.push_frame(frame, direction)

    async def hear(self, audio):
        for packet in pieces(audio, 640):
            await self.push_frame(frames.InputAudioRawFrame(packet, 16_000, 1))


class Watcher(FrameProcessor):
    def __init__(self):
        super().__init__()
        self._seen = asyncio.Queue()

    async def process_frame(self, frame, direction):
        await super().process_frame(frame, direction)
        if direction is FrameDirection.DOWNSTREAM:
            self._seen.put_nowait(frame)
        await self.push_frame(frame, direction)

    async def next(self, kind):
        while not isinstance(frame := await self._seen.get(), kind):
            pass
        return frame


class Loudspeaker(BaseOutputTransport):
    async def start(self, frame):
        await super().start(frame)
        await self.set_transport_ready(frame)

    async def write_audio_frame(self, frame):
        return True


def run(play, *processors):
    """The frames that left the pipeline, downstream and upstream."""
    rates = PipelineParams(audio_in_sample_rate=16_000, audio_out_sample_rate=24_000)
    pipeline = Pipeline([Script(play), *processors])
    return asyncio.run(
        run_test(pipeline, frames_to_send=[], pipeline_params=rates, start_timeout=60)
    )


def of_kind(kind, found):
    return [frame for frame in found if isinstance(frame, kind)]


def texts(found):
    return [frame.text for frame in of_kind(frames.TranscriptionFrame, found)]


def listen_for(**choices):
    return frames.STTUpdateSettingsFrame(delta=STTSettings(extra=choices))


def test_each_question_has_its_grammar_even_after_a_lost_connection(server):
    async def play(script):
        await script.hear(say("seven"))
        await watcher.next(frames.TranscriptionFrame)
        await script.push_frame(listen_for(jsgf="public <a> = (;"))
        await script.push_frame(listen_for(phrases={"Lights on": "On", "Lights off": "Off"}))
        await script.push_frame(frames.TextFrame("What shall I do?"))
        await watcher.next(frames.TextFrame)
        await script.hear(say("lights on")[:-32_000])
        await watcher.next(frames.InterimTranscriptionFrame)
        relay.cut()
        relay.mend()
        await script.hear(say("lights on")[-32_000:] + say("seven"))

    with relaying(server.port) as relay:
        stt, watcher = OverdinSTTService(AsyncClient(relay.url), grammar="digits"), Watcher()
        down, up = run(play, stt, watcher)
    assert texts(down) == ["7", "Lights on", ""]
    assert of_kind(frames.TranscriptionFrame, down)[1].result.intent == "On"
    assert ["line 1" in frame.error for frame in of_kind(frames.ErrorFrame, up)] == [True]


def test_the_bot_is_not_heard_and_an_answer_interrupts_it(server):
    prompt, microphone = prompt_and_microphone("seven three")

    async def play(script):
        spoken = pcm16(resample(prompt, 16_000, 24_000))
        await script.push_frame(frames.TTSAudioRawFrame(spoken, 24_000, 1))
        size = 0
        while size < len(spoken) - 4800:
            size += len((await watcher.next(frames.OutputAudioRawFrame)).audio)
        await script.hear(pcm16(microphone))
        await watcher.next(frames.InterruptionFrame)
        await watcher.next(frames.UserStoppedSpeakingFrame)

    stt, watcher, context = OverdinSTTService(AsyncClient(server.url)), Watcher(), LLMContext()
    output = Loudspeaker(TransportParams(audio_out_enabled=True, audio_out_end_silence_secs=0))
    user = LLMContextAggregatorPair(context).user()
    down, _ = run(play, stt, user, output, stt.playback, watcher)
    assert context.messages == [{"role": "user", "content": "73"}]
    assert len(of_kind(frames.InterruptionFrame, down)) == 1


def test_speech_without_a_final_ends_its_turn_and_a_muted_user_is_not_heard(server):
    async def play(script):
        await script.hear(say("seven") + pcm16(np.zeros(32_000)))
        await watcher.next(frames.ProposedUserStoppedSpeakingFrame)
        await script.push_frame(frames.STTMuteFrame(mute=True))
        await script.hear(say("hey computer", "seven"))

    stt, watcher = OverdinSTTService(AsyncClient(server.url), wake=["hey computer"]), Watcher()
    down, _ = run(play, stt, watcher)
    assert texts(down) == []
    assert len(of_kind(frames.ProposedUserStartedSpeakingFrame, down)) == 1


def test_no_server_is_an_error_frame():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        stt = OverdinSTTService(AsyncClient(f"127.0.0.1:{unused.getsockname()[1]}"))
        _, up = run(lambda script: script.hear(bytes(6400)), stt)
    assert "cannot connect" in of_kind(frames.ErrorFrame, up)[0].error
    assert not stt.is_usable


def test_the_manuals_pipeline_runs(server):
    page = (REPOSITORY / "docs/reference/integrations.md").read_text()
    (code,) = re.findall(r"^```py\n(.*?)^```", page, re.M | re.S)
    exec(code.replace("127.0.0.1:2700", f"127.0.0.1:{server.port}"), names := {})
    transport = type("Transport", (), {"input": IdentityFilter, "output": IdentityFilter})
    pipeline = names["build"](transport, IdentityFilter(), IdentityFilter())
    down, _ = run(lambda script: script.hear(say("seven")), pipeline)
    assert texts(down) == ["7"]
