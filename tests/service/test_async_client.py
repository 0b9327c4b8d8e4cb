import asyncio

import numpy as np
import pytest

from benchmarks.server_process import wait_for
from overdin import Final, Grammar, Noise, Partial
from overdin_clients.client import AsyncClient, ClientError
from tests.service.conversation import metric, pieces, say
from tests.support.engine import heard, only, run
from tests.web.relay import relaying

LIGHTS = ["lights on", "lights off"]


async def collect(stream):
    async with asyncio.timeout(120):
        return [event async for event in stream]


async def next_of(kind, stream):
    async with asyncio.timeout(120):
        async for event in stream:
            if isinstance(event, kind):
                return event


async def drain(queue):
    while (chunk := await queue.get()) is not None:
        yield chunk


def test_both_kinds_of_source_give_the_librarys_events(server, recognizer):
    audio = say("four one five")

    async def chunks():
        for chunk in pieces(audio, 999):
            yield chunk

    async def talk():
        client = AsyncClient(server.url)
        return await asyncio.gather(*map(collect, map(client.stream, [chunks(), [audio]])))

    assert asyncio.run(talk()) == [run(recognizer, audio)] * 2


def test_a_change_acts_at_its_place_in_the_audio(server, recognizer):
    first, second, guesses = say("seven"), say("lights on"), {}
    phrases = [*LIGHTS, "zorblat"]

    async def chunks():
        await stream.configure(grammar="digits")
        yield first
        await stream.configure(phrases=iter(phrases))
        yield second

    stream = AsyncClient(server.url).stream(chunks(), phrases=LIGHTS, on_guessed=guesses.update)
    with recognizer.stream() as local:
        expected = local.feed(first)
        local.set_grammar(Grammar.from_phrases(phrases))
        expected += local.feed(second) + local.finish()
    assert asyncio.run(collect(stream)) == expected
    assert heard(expected) == "seven lights on"
    assert list(guesses) == ["zorblat"]


def test_a_refused_change_or_a_timeout_leaves_the_stream_as_it_was(server):
    async def talk():
        queue = asyncio.Queue()
        async with AsyncClient(server.url).stream(drain(queue)) as stream:
            queue.put_nowait(bytes(320))
            with pytest.raises(ClientError, match="line 1"):
                await stream.configure(jsgf="public <a> = (;")
            with pytest.raises(TimeoutError):
                await asyncio.wait_for(next_of(Final, stream), 0.05)
            queue.put_nowait(say("seven"))
            queue.put_nowait(None)
            assert heard(await collect(stream)) == "seven"
            with pytest.raises(ClientError, match="ended"):
                await stream.configure(grammar="yesno")

    asyncio.run(talk())


def test_changes_outlive_the_connection(server):
    """One is long settled when the connection breaks, one is resent, and one is made meanwhile."""

    async def talk(relay):
        queue, finals = asyncio.Queue(), []
        stream = AsyncClient(relay.url, retry_seconds=60).stream(drain(queue), grammar="yesno")
        queue.put_nowait(bytes(320))
        await stream.configure(phrases=LIGHTS, settings={"alternatives": 2})
        queue.put_nowait(say("lights on"))
        finals.append(await next_of(Final, stream))
        queue.put_nowait(say("lights off")[:-32_000])
        await next_of(Partial, stream)
        await stream.configure(grammar="digits")
        relay.cut()
        queue.put_nowait(say("lights off")[-32_000:] + say("seven"))
        asyncio.get_running_loop().call_later(0.2, relay.mend)
        await stream.configure(grammar="lights")
        queue.put_nowait(say("lights on"))
        queue.put_nowait(None)
        return finals + only(Final, await collect(stream))

    with relaying(server.port) as relay:
        finals = asyncio.run(talk(relay))
    assert [final.text for final in finals] == ["lights on", "lights off", "seven", "lights on"]
    assert all(final.alternatives for final in finals)


def test_a_language_that_an_earlier_grammar_declared_outlives_the_connection(server):
    async def talk(relay):
        queue, guesses = asyncio.Queue(), {}
        stream = AsyncClient(relay.url).stream(drain(queue), on_guessed=guesses.update)
        queue.put_nowait(bytes(320))
        await stream.configure(jsgf="#JSGF V1.0 UTF-8 fr; public <a> = oui;")
        await stream.configure(phrases=["bonjour"])
        queue.put_nowait(bytes(8 * 32_000))
        while (await next_of(Noise, stream)).time < 7:
            pass
        relay.cut()
        relay.mend()
        await stream.configure(phrases=["zorblat"])
        await stream.aclose()
        return guesses.get("zorblat")

    french = Grammar.from_phrases(["zorblat"], language="fr").guessed.get("zorblat")
    assert french != Grammar.from_phrases(["zorblat"]).guessed["zorblat"]
    with relaying(server.port) as relay:
        assert asyncio.run(talk(relay)) == french


@pytest.mark.parametrize("is_closed", [True, False])
def test_an_endless_stream_ends_when_it_is_closed_or_dropped(server, is_closed):
    async def endless():
        while True:
            yield np.zeros(16_000, np.float32)

    async def talk():
        stream = AsyncClient(server.url).stream(endless(), track_only=True)
        await next_of(Noise, stream)
        if is_closed:
            await stream.aclose()
        else:
            del stream
        return await asyncio.to_thread(
            wait_for, lambda: metric(server, "overdin_open_streams") == 0
        )

    assert asyncio.run(talk())


def test_a_refused_stream_raises(server):
    with pytest.raises(ClientError, match="nonesuch"):
        asyncio.run(collect(AsyncClient(server.url).stream([], grammar="nonesuch")))
