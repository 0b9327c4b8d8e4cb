"""Choosing what the live page listens for, in real Chromium, against a real server."""

import json
import re

from tests.support.requirements import require_module
from tests.support.speech import speak, wav_bytes
from tests.web.live_page import TOKEN
from tests.web.relay import relaying

expect = require_module("playwright.sync_api").expect

FRENCH_TEMPLATES = "language: fr\nintents: {Greet: {data: [{sentences: [bonjour]}]}}"


def expect_marked(live, *faulty):
    """Of the two text boxes, these are marked as faulty and no other."""
    for control in (live.editor, live.wake):
        is_faulty = control in faulty
        expect(control).to_have_attribute("aria-invalid", str(is_faulty).lower())


def test_a_wake_phrase_is_in_use_although_the_grammar_is_empty_or_faulty(live):
    live.field("Grammar").select_option("phrases")
    live.wake.fill("hey jarvis")
    expect(live.in_use).to_have_text("In use: Digits in English, after “hey jarvis”.")
    expect(live.grammar_fault).to_have_text("Nothing is typed yet.")

    live.editor.fill("lights (on|off)")
    live.wake.fill("computer")
    live.field("Repeat playback").check()
    live.open_file("seven.wav", wav_bytes(speak("seven")))
    expect(live.status).to_have_text("Listening for “computer”")
    live.field("Repeat playback").uncheck()
    expect(live.in_use).to_have_text("In use: Digits in English, after “computer”.")
    expect(live.transcript).to_contain_text("No wake phrase was heard. Say “computer” first.")
    expect(live.heard).to_have_count(0)


def test_edits_during_a_restart_apply_from_the_first_sample_that_is_resent(visit, server):
    sent = []

    def record(socket):
        if "spectra" in socket.url:
            socket.on("framesent", lambda message: sent.append(message))

    with relaying(server.port) as network:
        live = visit(network.url)
        live.field("Repeat playback").check()
        live.open_file("command.wav", wav_bytes(speak("computer lights on")))
        expect(live.status).to_have_text("Listening")
        network.cut()
        live.editor.fill("lights on")
        live.wake.fill("computer")
        expect(live.waiting).to_be_visible()
        expect(live.in_use).to_have_text("In use: Digits in English, with no wake phrase.")

        live.page.on("websocket", record)
        network.mend()
        expect(live.heard.filter(has_text="lights on").first).to_be_visible()
        first = json.loads(sent[0])
        assert (first["phrases"], first["wake"]) == (["lights on"], ["computer"])
        expect(live.transcript).to_contain_text("Woken by “computer”")
        expect(live.in_use).to_have_text("In use: 1 phrase in English, after “computer”.")
        expect(live.waiting).to_be_hidden()
        expect(live.problems).to_be_empty()


def test_an_edit_waits_for_a_server_that_is_away_or_returns_with_a_token(
    visit, server, guarded_server
):
    with relaying(server.port) as network:
        live = visit(network.url)
        expect(live.editor).to_be_enabled()
        network.cut()
        live.editor.fill("lights on")
        expect(live.problems).to_contain_text("cannot be reached")
        network.mend()
        expect(live.in_use).to_contain_text("1 phrase")
        expect(live.problems).to_be_empty()

        live.press("Use microphone")
        expect(live.status).to_have_text("Listening")
        network.cut()
        live.editor.fill("lights on\nlights off")
        network.server_port = guarded_server.port
        network.mend()
        expect(live.problems).to_have_text("This server needs an access token.")
        live.field("Access token").fill(TOKEN)
        live.press("Connect")
        expect(live.in_use).to_contain_text("2 phrases")
        expect(live.problems).to_be_empty()


def test_a_token_is_asked_for_or_taken_from_the_address(visit, guarded_server):
    live = visit(guarded_server.url)
    expect(live.problems).to_have_text("This server needs an access token.")
    expect(live.field("Access token")).to_be_focused()
    for token, answer in (("wrong", "The server did not accept that token."), (TOKEN, "")):
        live.page.keyboard.type(token + "\n")
        expect(live.problems).to_have_text(answer)
    live.page.keyboard.press("Enter")  # The focus has moved to the microphone's button.
    expect(live.status).to_have_text("Listening")

    live.page.goto(f"{guarded_server.url}/?token=s3%26cr%2Bet")
    expect(live.field("Method")).to_be_enabled()
    expect(live.field("Access token")).to_be_hidden()


def test_a_fault_is_shown_at_its_box_and_line_in_the_terms_of_the_page(live):
    live.editor.fill("hello zorblat")
    live.wake.fill("(hey|hi) jarvis")
    expect(live.wake_fault).to_have_text(
        "'|' in '(hey|hi) jarvis' is template syntax. "
        "Write out each wake phrase, with commas between."
    )
    expect_marked(live, live.wake)
    expect(live.in_use).to_have_text("In use: 1 phrase in English, with no wake phrase.")
    expect(live.remarks).to_contain_text("Guessed pronunciations:zorblat Z ")

    live.wake.fill("")
    live.editor.fill("# Lights\nstop; go\n\nturn (on|off)")
    expect(live.grammar_fault).to_have_text(
        "Line 4: '|' in 'turn (on|off)' is template syntax. "
        "List each phrase, or choose “My templates” as the grammar."
    )
    expect_marked(live, live.editor)
    expect(live.faulty_line).to_have_text("4")
    expect(live.in_use).to_contain_text("1 phrase")

    for text, advice in [("开灯", "or choose its language."), ("phrase,intent", "phrases here.")]:
        live.editor.fill(text)
        expect(live.grammar_fault).to_contain_text(advice)

    live.field("Grammar").select_option("templates")
    live.editor.fill("intents:\n  Stop:\n data: []\n")
    expect(live.grammar_fault).to_contain_text("Line 3: not valid YAML")
    expect(live.faulty_line).to_have_text("3")
    expect(live.page.locator("#line-numbers")).to_have_text("1 2 3 4")


def test_each_format_begins_with_an_example_and_keeps_its_text(live):
    live.editor.fill("lights on")
    for kind, word in [("templates", "volume"), ("srgs", "sales"), ("jsgf", "lights")]:
        live.field("Grammar").select_option(kind)
        expect(live.examples.filter(has_text=word).first).to_be_visible()
    live.editor.fill("public <a> = stop;")
    live.field("Grammar").select_option("phrases")
    expect(live.editor).to_have_value("lights on")

    live.wake.fill("hey jarvis, computer")
    live.page.reload()
    expect(live.editor).to_have_value("lights on")
    expect(live.in_use).to_contain_text("1 phrase in English, after “hey jarvis” or “computer”")
    expect(live.page.locator("#examples")).to_contain_text("Say “hey jarvis”, and then")
    live.field("Grammar").select_option("jsgf")
    expect(live.editor).to_have_value("public <a> = stop;")


def test_a_single_saved_text_goes_to_the_format_that_was_chosen(live):
    saved = '{"grammar": "jsgf", "own-words": "public <a> = stop;"}'
    live.page.evaluate("(saved) => localStorage.setItem('overdin /', saved)", saved)
    live.page.reload()
    live.field("Grammar").select_option("phrases")
    live.page.reload()
    live.field("Grammar").select_option("jsgf")
    expect(live.editor).to_have_value("public <a> = stop;")


def test_a_declared_language_is_followed_and_outlasts_a_reload(live):
    require_module("espeakng_loader")
    live.field("Grammar").select_option("templates")
    live.editor.fill(FRENCH_TEMPLATES)
    expect(live.field("Language")).to_have_value("fr")
    live.field("Grammar").select_option("phrases")
    live.editor.fill("allume la lumière")
    live.page.reload()
    expect(live.in_use).to_contain_text("1 phrase in French")
    expect(live.field("Language")).to_have_value("fr")

    live.field("Grammar").select_option("Yes or no")
    live.field("Language").select_option("German")
    expect(live.examples.filter(has_text="nein").first).to_be_visible()


def test_the_sample_says_so_when_it_cannot_be_recognized(live):
    live.press("Play sample")
    expect(live.status).to_have_text("Listening")
    expect(live.notes).to_have_count(0)

    live.editor.fill("lights on")
    live.page.reload()
    live.press("Play sample")
    expect(live.notes).to_have_text([re.compile("The sample says only digits")])
