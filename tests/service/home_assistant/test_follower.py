import itertools

import httpx
import pytest
from wyoming.info import Describe, Info
from wyoming.wake import Detect

from benchmarks.server_process import serving, wait_for
from tests.service.conversation import exchange, say, utterance
from tests.service.home_assistant.replay import TOKEN, replaying
from tests.support.command import overdin
from tests.support.requirements import require_module

require_module("home_assistant_intents")

FOLLOWS = "grammar follows Home Assistant"
KEEPS = "keeping the last grammar and trying again"


def transcript(server, *utterances):
    return exchange(server, utterance(say(*utterances)))[0].data["text"]


def test_the_grammar_follows_the_home_and_outlasts_it():
    variables = {"OVERDIN_HOME_ASSISTANT_TOKEN": TOKEN, "OVERDIN_WAKE": "Hey Jarvis"}
    with replaying() as home, serving("--home-assistant", home.url, env=variables) as server:
        (model,) = Info.from_event(*exchange(server, [Describe()])).wake[0].models
        assert (model.name, model.phrase) == ("hey_jarvis", "Hey Jarvis")
        (detection,) = exchange(server, [Detect(), *utterance(say("hey jarvis"))[1:]])
        assert detection.data["name"] == model.name

        commands = "turn on the bed light", "party time"
        assert transcript(server, *commands) == "turn on the Bed Light"

        home.entries["light.bed_light"]["aliases"] = ["Lamp 2"]
        home.fire("entity_registry_updated")
        wait_for(lambda: len(server.log(FOLLOWS)) == 2)

        home.token = "revoked"
        home.hang_up()
        wait_for(lambda: "refused the token" in str(server.log(KEEPS)))
        assert transcript(server, "turn off lamp two") == "turn off Lamp 2"

        home.token = TOKEN
        home.results["get_states"] = []
        wait_for(lambda: len(server.log(FOLLOWS)) == 3)
        assert transcript(server, "turn off lamp two") == ""
        assert TOKEN not in server.log_path.read_text() + httpx.get(f"{server.url}/v1/info").text


def test_a_home_that_cannot_be_built_shows_in_the_readiness_probe():
    variables = {"OVERDIN_HOME_ASSISTANT_TOKEN": TOKEN}
    with replaying() as home, serving("--home-assistant", home.url, env=variables) as server:
        # More letters in unknown words than a grammar may have.
        words = ["zq" * 28 + "".join(end) for end in itertools.product("bcdfghjkl", repeat=3)]
        home.entries["light.bed_light"]["aliases"] = words
        home.fire("entity_registry_updated")
        wait_for(lambda: "letters in unknown words" in str(server.log(KEEPS)))
        probe = httpx.get(f"{server.url}/readyz").json()
        assert probe == {"ready": True, "failed_grammars": ["default (en)"]}

        home.entries["light.bed_light"]["aliases"] = []
        home.fire("entity_registry_updated")
        wait_for(lambda: len(server.log(FOLLOWS)) == 2)
        assert httpx.get(f"{server.url}/readyz").json() == {"ready": True}


@pytest.mark.parametrize(
    ("flags", "token", "cause"),
    [
        ("--home-assistant http://127.0.0.1:1", "", "OVERDIN_HOME_ASSISTANT_TOKEN"),
        ("--home-assistant 127.0.0.1:1", TOKEN, "looks like http://"),
        ("--home-assistant http://127.0.0.1:1 --grammar yesno", TOKEN, "--sentences"),
        ("--home-assistant http://127.0.0.1:1 --sentences absent", TOKEN, "cannot read absent"),
        ("--sentences .", TOKEN, "goes with --home-assistant"),
        ("--zeroconf", TOKEN, "needs --wyoming-port"),
    ],
)
def test_mistakes_stop_the_start(monkeypatch, flags, token, cause):
    monkeypatch.setenv("OVERDIN_HOME_ASSISTANT_TOKEN", token)
    assert cause in overdin("serve", "--port=0", *flags.split()).error
