"""An Overdin server as a speech-to-text service for Pipecat. It needs the extra `pipecat`."""

import asyncio
import logging
from collections.abc import AsyncGenerator, AsyncIterator, Callable
from typing import Any

import numpy as np
from pipecat.frames import frames
from pipecat.processors.frame_processor import FrameDirection, FrameProcessor
from pipecat.services.settings import STTSettings
from pipecat.services.stt_service import STTService
from pipecat.turns.user_start import ExternalUserTurnStartStrategy
from pipecat.turns.user_stop import ExternalUserTurnStopStrategy
from pipecat.turns.user_turn_strategies import UserTurnStrategies
from pipecat.utils.time import time_now_iso8601

from overdin.audio.resample import StreamResampler
from overdin.errors import OverdinError
from overdin.events import AudioWarning, Event, Final, Noise, Partial, SpeechStart
from overdin.units import Seconds
from overdin_clients.client import AsyncClient

_KEEPALIVE_SECONDS = 10.0
_FINAL_LATENCY_SECONDS = 1.0
"""From the end of speech: the default pause, and a second pass."""

_TURN_SILENCE_SECONDS = 2.0
"""Speech that gives no final, such as talk without a wake phrase, ends its turn after this."""


class OverdinSTTService(STTService):
    """Recognizes the user, and says when their turns begin and end.

    Put `playback` after the transport's output, so that the bot's own voice is not heard.
    """

    def __init__(self, client: AsyncClient, *, name: str | None = None, **choices: Any) -> None:
        """`choices` are the grammar, language, wake phrases and settings of `client.stream`."""
        super().__init__(
            name=name,
            settings=STTSettings(model=None, language=choices.get("language")),
            keepalive_timeout=_KEEPALIVE_SECONDS,
            ttfs_p99_latency=_FINAL_LATENCY_SECONDS,
        )
        self.playback = PlaybackRecorder(lambda: self.sample_rate)
        self._client, self._choices = client, choices
        self._heard: asyncio.Queue[tuple[bytes, bytes] | None] = asyncio.Queue()
        self._receiving: asyncio.Task[None] | None = None
        self._is_in_turn = self._is_in_phrase = False
        self._last_voice: Seconds = 0.0

    def service_metadata_frame(self) -> frames.STTMetadataFrame:
        """Ask for turns to be taken from here. A voice detector would take the echo for a user."""
        frame = super().service_metadata_frame()
        frame.user_turn_strategies = UserTurnStrategies(
            start=[ExternalUserTurnStartStrategy()],
            stop=[ExternalUserTurnStopStrategy(wait_for_transcript=False)],
        )
        return frame

    async def start(self, frame: frames.StartFrame) -> None:
        await super().start(frame)
        self._stream = self._client.stream(self._chunks(), self.sample_rate, **self._choices)
        self._receiving = self.create_task(self._receive())
        self._create_keepalive_task()

    async def stop(self, frame: frames.EndFrame) -> None:
        """Let the last words come out."""
        await super().stop(frame)
        self._heard.put_nowait(None)
        if self._receiving:
            await self._receiving

    async def cleanup(self) -> None:
        await super().cleanup()
        if self._receiving:
            await self.cancel_task(self._receiving)

    async def process_audio_frame(
        self, frame: frames.InputAudioRawFrame, direction: FrameDirection
    ) -> None:
        if self.is_muted:  # The playback must go on, since its echo may outlast the muting.
            self._send(bytes(len(frame.audio)))
        await super().process_audio_frame(frame, direction)

    async def run_stt(self, audio: bytes) -> AsyncGenerator[frames.Frame | None, None]:
        self._send(audio)
        yield None

    async def _send_keepalive(self, silence: bytes) -> None:
        self._send(silence)

    async def _update_settings(self, delta: STTSettings) -> dict[str, Any]:
        """`delta.extra` holds keywords of `AsyncStream.configure`."""
        try:
            await self._stream.configure(**delta.given_fields())
        except OverdinError as error:
            await self.push_error(str(error))
            return {}
        return dict(await super()._update_settings(delta))

    def _send(self, audio: bytes) -> None:
        played = self.playback.take(len(audio))
        if self._receiving and not self._receiving.done():
            self._heard.put_nowait((audio, played))

    async def _chunks(self) -> AsyncIterator[tuple[bytes, bytes]]:
        yield b"", b""  # It opens the connection before there is audio.
        while pair := await self._heard.get():
            yield pair

    async def _receive(self) -> None:
        try:
            async with self._stream as events:
                async for event in events:
                    await self._handle_event(event)
        except OverdinError as error:
            await self._set_turn(False)
            await self.push_error(str(error), force_treat_as_permanent=True)

    async def _handle_event(self, event: Event) -> None:
        match event:
            case SpeechStart():
                self._last_voice = event.time
                await self._set_turn(True)
            case Noise() if event.speech > 0.5 or self._is_in_phrase:
                self._last_voice = event.time
            case Noise() if event.time > self._last_voice + _TURN_SILENCE_SECONDS:
                await self._set_turn(False)
            case Partial():
                self._is_in_phrase = bool(event.text)
                await self._push_text(frames.InterimTranscriptionFrame, event.text, event)
            case Final():
                self._is_in_phrase, text = False, event.written or event.dictated or ""
                if text or event.corrects or self._is_in_turn:
                    await self._set_turn(True)
                    await self._push_text(frames.TranscriptionFrame, text, event, finalized=True)
                    await self._set_turn(False)
            case AudioWarning():
                logging.getLogger(__name__).warning("%s: %s", self, event.message)

    async def _push_text(
        self, kind: Callable[..., frames.Frame], text: str, event: Event, **more: bool
    ) -> None:
        frame = kind(text, self._user_id, time_now_iso8601(), result=event, **more)
        await self._push_result(frame)

    async def _set_turn(self, is_in_turn: bool) -> None:
        was_in_turn, self._is_in_turn = self._is_in_turn, is_in_turn
        if is_in_turn and not was_in_turn:
            await self.broadcast_frame(frames.ProposedUserStartedSpeakingFrame)
        elif was_in_turn and not is_in_turn:
            await self._push_result(frames.ProposedUserStoppedSpeakingFrame())

    async def _push_result(self, frame: frames.Frame) -> None:
        # Results may come in a burst, and must outlive the interruption that their start causes.
        frame.interruptible = False
        await self.push_frame(frame)


class PlaybackRecorder(FrameProcessor):
    """Queues the bot's audio as the listener's device does, to be taken at the input's pace."""

    def __init__(self, input_rate: Callable[[], int]) -> None:
        super().__init__(enable_direct_mode=True)
        self._input_rate = input_rate
        self._resampler: StreamResampler | None = None
        self._queued = bytearray()

    async def process_frame(self, frame: frames.Frame, direction: FrameDirection) -> None:
        await super().process_frame(frame, direction)
        if isinstance(frame, frames.OutputAudioRawFrame):
            # A transport's output has one rate.
            self._resampler = self._resampler or StreamResampler(
                frame.sample_rate, self._input_rate()
            )
            samples = np.frombuffer(frame.audio, "<i2").reshape(-1, frame.num_channels)
            played = self._resampler.feed(samples.mean(axis=1, dtype=np.float32))
            self._queued += played.round().clip(-32768, 32767).astype("<i2").tobytes()
        elif isinstance(frame, frames.InterruptionFrame):
            self._queued.clear()
        await self.push_frame(frame, direction)

    def take(self, size: int) -> bytes:
        """The next `size` bytes of 16-bit playback, with silence where there is none."""
        played = bytes(self._queued[:size])
        del self._queued[:size]
        return played.ljust(size, b"\0")
