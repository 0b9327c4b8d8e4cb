"""The live page in real Chromium, against a real server."""

import json
import re

import numpy as np
import pytest

from overdin import Final, Recognizer
from tests.support.engine import said, scene
from tests.support.requirements import require_module
from tests.support.speech import speak, wav_bytes
from tests.web.live_page import OTHER_HOST, SPOKEN
from tests.web.relay import relaying

expect = require_module("playwright.sync_api").expect

MARKUP = "<img src=x onerror=alert(1)>"

TEMPLATES = """
intents: {Choose: {data: [{sentences: ["{7..7:channel}", "play {song}"]}]}}
lists: {song: {wildcard: true}}
"""

WATCH_THE_MICROPHONE = """() => {
    const open = navigator.mediaDevices.getUserMedia.bind(navigator.mediaDevices);
    navigator.mediaDevices.getUserMedia = async (wishes) => {
        const media = await open(wishes);
        [window.track] = media.getAudioTracks();
        return media;
    };
}"""


def middles_of_words(audio):
    """The library's answer, for the page to be held against."""
    with Recognizer().stream() as stream:
        finals = [e for e in stream.feed(audio) + stream.finish() if isinstance(e, Final)]
    return [(word.start + word.end) / 2 for final in finals for word in final.words]


def test_the_microphone_is_heard_unprocessed_and_let_go(live, server):
    live.page.evaluate(WATCH_THE_MICROPHONE)
    live.press("Use microphone")
    expect(live.transcript).to_contain_text(SPOKEN)
    expect(live.page.locator("#snr")).to_have_text(re.compile(r"\d+"))
    settings = live.page.evaluate("() => track.getSettings()")
    processing = ("noiseSuppression", "autoGainControl", "echoCancellation")
    assert [settings[name] for name in processing] == [False] * 3

    live.press("Stop")
    expect(live.status).to_have_text("Stopped")
    assert live.page.evaluate("() => track.readyState") == "ended"
    assert all(url.startswith(server.url) for url in live.requests)


def test_choices_apply_to_the_running_stream(live):
    live.field("Grammar").select_option("Yes or no")
    live.press("Use microphone")
    expect(live.transcript).to_contain_text("No match")
    expect(live.marks.last).to_have_text("no match")

    replies = []
    live.sockets[-1].on("framereceived", lambda text: replies.append(json.loads(text)))
    live.field("Forgetting factor").fill("0.75")
    live.field("Method").select_option("VTS alone")
    live.editor.fill("Seven 3 five!\nlights off")
    expect(live.transcript).to_contain_text(SPOKEN)
    last = [reply for reply in replies if reply["type"] == "configured"][-1]
    chosen = last["grammar"], last["settings"]["method"], last["settings"]["forgetting"]
    assert chosen == ("phrases", "vts", 0.75)


def test_mixed_in_noise_is_tracked_and_a_low_snr_is_explained(live):
    live.field("Repeat playback").check()
    live.open_file("quiet.wav", wav_bytes(speak("seven") / 4))
    expect(live.transcript).to_contain_text("seven")
    expect(live.advice).to_be_empty()

    live.field("Kind").select_option("Hiss")
    live.field("Level").fill("-25")
    expect(live.page.locator("#level")).to_have_text(re.compile("^\N{MINUS SIGN}2[3-8]$"))
    expect(live.advice).to_contain_text("Low SNR")


def test_the_musics_echo_is_taken_out_and_speech_is_heard_through_it(live):
    live.field("Play music").check()
    live.drop("late.wav", wav_bytes(scene(3, said("seven three"), 1)))
    expect(live.status).to_have_text("Listening")
    expect(live.status).to_have_text("Stopped")
    expect(live.heard).to_have_text(["seven three"])
    # The red rises by about 5 for each decibel.
    assert live.brightness("microphone") - 25 > live.brightness("noisy") > 0


def test_music_is_sent_as_playback_beside_the_microphone(live):
    live.press("Use microphone")
    expect(live.status).to_have_text("Listening")
    stream = live.sockets[-1]
    for is_on in True, False:
        live.field("Play music").set_checked(is_on)
        stream.wait_for_event(
            "framesent", lambda audio, is_on=is_on: np.frombuffer(audio, "f")[1::2].any() == is_on
        )
    expect(live.transcript).to_contain_text(SPOKEN)


def test_a_correction_strikes_out_what_it_replaces(live):
    speech = scene(0.5, said("seven two"), 1.5, said("no"), 0.15, said("three"), 1)
    live.drop("corrected.wav", wav_bytes(speech))
    expect(live.transcript).to_contain_text(re.compile("Correction: seven .*three"))
    expect(live.page.locator(".corrected .heard")).to_have_text("seven two")
    expect(live.marks.filter(has_text="seven")).to_have_count(1)


def test_every_noise_has_unit_power_at_any_rate(live):
    powers = live.page.evaluate("""async () => {
        const { NOISES, synthesize } = await import("./static/audio/mixer.js");
        const power = (loop) => loop.reduce((sum, x) => sum + x * x, 0) / loop.length;
        return Object.keys(NOISES).flatMap((kind) =>
            [16000, 44100].map((rate) => power(synthesize(kind, rate))));
    }""")
    assert len(powers) >= 6 and powers == pytest.approx([1] * len(powers), abs=1e-3)


def test_the_sample_plays_on_a_phone_over_plain_http(visit, server):
    phone = {"width": 340, "height": 700}
    live = visit(f"http://{OTHER_HOST}:{server.port}", viewport=phone, color_scheme="dark")
    live.press("Use microphone")
    expect(live.problems).to_contain_text("only over https or on localhost")

    live.press("Play sample")
    expect(live.heard.first).to_have_text("four one five")
    expect(live.problems).to_be_empty()
    expect(live.page.locator("#source")).to_contain_text("synthetic")
    assert live.brightness("noisy") > live.brightness("noise") > 0
    assert live.brightness("noisy") > live.brightness("enhanced") > 0
    assert live.page.evaluate("() => document.documentElement.scrollWidth") <= phone["width"]


@pytest.mark.parametrize("panels", [3, 4])
def test_a_phone_shows_the_transcript_and_the_spectrograms_together(visit, server, panels):
    live = visit(server.url, viewport={"width": 390, "height": 720})
    live.field("Play music").set_checked(panels == 4)
    live.press("Play sample")
    expect(live.status).to_have_text("Listening")
    expect(canvases := live.page.locator("canvas:visible")).to_have_count(panels)
    for part in [live.transcript, *canvases.all()]:
        expect(part).to_be_in_viewport(ratio=1)


def test_a_file_without_speech_is_named_for_what_it_is(live):
    live.drop("empty.wav", b"")
    expect(live.problems).to_have_text("“empty.wav” is empty.")
    live.drop("header.wav", wav_bytes(np.zeros(0)))
    expect(live.problems).to_have_text("“header.wav” holds no audio.")

    live.drop("silent.wav", wav_bytes(np.zeros(8000)))
    expect(live.transcript).to_have_text("0.5 s No speech was heard.")
    expect(live.marks).to_have_count(0)


def test_a_change_of_method_is_marked_and_only_a_calibrated_one_claims_certainty(live):
    live.field("Grammar").select_option("jsgf")
    live.editor.fill("public <a> = (seven | two) {digit=$};")
    live.field("Repeat playback").check()
    live.open_file("seven.wav", wav_bytes(speak("seven")))
    lines = live.transcript.locator("p")
    expect(lines.first).to_have_text(re.compile("digit: seven (Sure|Fairly sure)$"))
    expect(lines.first.locator(".slot")).to_have_attribute("title", re.compile("% likely"))
    expect(live.marks.first).to_have_text(re.compile(r"seven\d+%"))

    live.field("Kind").select_option("Hiss")
    live.field("Level").fill("-50")
    live.field("Method").select_option("VTS alone")
    expect(live.notes).to_have_text(["Method: VTS alone"])
    expect(lines.last).to_have_text(re.compile("digit: seven Not rated$"))
    assert "%" not in lines.last.inner_html()
    expect(live.marks.last).to_have_text("seven")

    live.press("Stop")
    expect(live.status).to_have_text("Stopped")
    live.field("Method").select_option("PMC alone")
    live.field("Sensitivity").fill("0.5")
    expect(live.notes).to_have_text(["Method: VTS alone", "Method: PMC alone · Sensitivity: 0.50"])


def test_a_no_match_shows_what_was_nearest_and_if_calibrated_how_near(live):
    live.page.evaluate(
        """async (nearest) => {
            const transcript = new (await import("./static/display/transcript.js")).Transcript();
            transcript.useConfiguration({ settings: { sensitivity: 0.6 } });
            for (const calibrated of [true, false]) {
                transcript.addFinal({ time: 1, matched: false, calibrated, words: [], nearest });
            }
        }""",
        {"text": MARKUP, "confidence": 0.399, "words": []},
    )
    line = f"1.0 s No match. Nearest was {MARKUP}"
    lines = [f"{line} at 39%, and the threshold is 40%.", f"{line}."]
    expect(live.transcript.locator("p")).to_have_text(lines)


def test_a_dropped_stereo_file_with_one_silent_side_is_heard_and_its_clipping_named(live):
    voice = speak("seven", 22_050)
    live.drop("GRABACIÓN 1.dat", wav_bytes(np.column_stack([0 * voice, voice]), 22_050))
    expect(live.heard).to_have_text(["seven"])
    expect(live.status).to_have_text("Stopped")

    live.drop("loud.wav", wav_bytes(np.clip(8 * voice, -1, 1), 22_050))
    expect(live.advice).to_contain_text("clipped")


@pytest.mark.parametrize("size", [(1366, 768), (375, 667)], ids=["laptop", "phone"])
def test_templates_give_an_intent_and_slots_on_the_first_screen(visit, server, size):
    live = visit(server.url, viewport={"width": size[0], "height": size[1]})
    expect(live.examples).to_have_count(4)
    live.field("Grammar").select_option("templates")
    live.editor.fill(TEMPLATES)
    expect(live.examples).to_have_text(["7"])
    expect(live.remarks).to_contain_text("Left out 'play {song}'")
    assert "monospace" in live.editor.evaluate("(area) => getComputedStyle(area).fontFamily")

    live.open_file("seven.wav", wav_bytes(speak("seven")))
    line = re.compile(r"seven 7 Choose channel: 7 (Sure|Fairly sure|Unsure)$")
    expect(live.transcript).to_have_text(line)
    live.page.evaluate("() => scrollTo(0, 0)")
    expect(live.transcript).to_be_in_viewport(ratio=1)


def test_markup_stays_text(live):
    live.drop(f"{MARKUP}.wav", b"not audio" * 100)
    expect(live.problems).to_contain_text(f"cannot read “{MARKUP}.wav” as audio")

    live.editor.fill(MARKUP)
    expect(live.remarks).to_contain_text("onerror")  # A word like any other, with a guessed sound.
    expect(live.editor).to_have_value(MARKUP)
    expect(live.page.locator("main img")).to_have_count(0)

    live.field("Grammar").select_option("jsgf")
    live.editor.fill(f'public <a> = "<b>seven</b>" | seven {{{MARKUP}}};')
    live.open_file("seven.wav", wav_bytes(speak("seven")))
    expect(live.heard).to_have_text([f"seven {MARKUP}"])
    expect(live.page.locator("main img")).to_have_count(0)


def test_a_denied_microphone_is_explained(visit, server):
    live = visit(server.url, permissions=[])
    live.page.context.grant_permissions([])
    live.press("Use microphone")
    expect(live.problems).to_contain_text("The microphone is blocked")
    expect(live.status).to_have_text("Stopped")


def test_a_lost_connection_loses_no_words_and_they_keep_their_places(visit, server):
    audio = np.concatenate([speak("four"), speak("two six")])
    with relaying(server.port) as network:
        live = visit(network.url)
        live.field("Repeat playback").check()
        live.open_file("digits.wav", wav_bytes(audio))
        expect(live.heard.first).to_have_text("four")
        network.cut()
        live.field("Repeat playback").uncheck()
        expect(live.problems).to_contain_text("connection to the server was lost")
        with live.page.expect_websocket():  # A first attempt fails.
            pass
        network.mend()
        expect(live.status).to_have_text("Stopped")

    expect(live.problems).to_be_empty()
    # A slow machine may have played the file more than once before the cut.
    rounds = live.heard.count() // 2
    expect(live.heard).to_have_text(["four", "two six"] * rounds)
    marks = live.marks.all()[-3:]
    assert all(re.fullmatch(r"[a-z]+\d+%", mark.text_content()) for mark in marks)
    places = [live.seconds_under(mark) % (len(audio) / 16_000) for mark in marks]
    assert places == pytest.approx(middles_of_words(audio), abs=0.15)


def test_audio_is_kept_for_resuming_while_a_wake_phrase_awaits_its_command(live):
    events = [
        {"type": "ready", "settings": {"wake_timeout": 5}},
        {"type": "wake", "start": 3, "time": 4},
        {"type": "ack", "settled": 8},
        {"type": "ack", "settled": 10},
    ]
    starts = live.page.evaluate(
        """async (events) => {
            const { Backlog } = await import("./static/server/resuming-stream.js");
            const backlog = new Backlog(1);
            backlog.chunks = Array(20).fill([0]);
            return events.map((event) => (backlog.release(event), backlog.start));
        }""",
        events,
    )
    assert starts == [0, 0, 1, 8]


def test_a_server_that_stays_away_is_given_up(visit, server):
    with relaying(server.port) as network:
        live = visit(network.url)
        live.page.clock.install()
        live.press("Use microphone")
        expect(live.status).to_have_text("Listening")
        network.cut()
        expect(live.status).to_have_text("Reconnecting…")
        live.page.clock.fast_forward("01:00")
        expect(live.problems).to_contain_text("has not come back")
        live.press("Play sample")
        expect(live.problems).to_contain_text("cannot be reached")


def test_the_keyboard_reaches_every_control_and_each_has_a_name(live):
    expect(live.field("Method")).to_be_enabled()
    controls = live.page.locator("button, input, select, textarea, a, [tabindex]")
    for control in controls.filter(visible=True).all():
        live.page.keyboard.press("Tab")
        expect(control).to_be_focused()
        assert re.match(r'- \w+ "\w', control.aria_snapshot())


def test_crowded_labels_move_apart_evenly_and_others_stay(live):
    boxes = [{"left": left, "width": 20} for left in (0, 10, 20, 200)]
    shifts = live.page.evaluate(
        "async (boxes) => (await import('./static/display/word-lane.js')).spread(boxes, 5)", boxes
    )
    assert shifts == [-15, 0, 15, 0]


def test_the_transcript_takes_the_height_that_a_tall_window_leaves(visit, server):
    def height(window):
        live = visit(server.url, viewport={"width": 1366, "height": window})
        return live.transcript.bounding_box()["height"]

    # Up to about 1,000 pixels, the spectrograms grow too.
    assert height(1400) - height(1100) == pytest.approx(300, abs=1)
