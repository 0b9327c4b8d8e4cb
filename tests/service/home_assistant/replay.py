"""A stand-in for Home Assistant, which answers as 2025.4 does for a few of its demo entities."""

import json
import threading
from contextlib import contextmanager, suppress

from websockets.exceptions import ConnectionClosed
from websockets.sync.server import serve

TOKEN = "eyJ-long-lived"


def state(entity_id, **attributes):
    return {"entity_id": entity_id, "state": "off", "attributes": attributes}


class Replay:
    def __init__(self):
        self.token, self.version = TOKEN, "2025.4.4"
        self.subscriptions = {}
        self.entries = {"light.bed_light": {"entity_id": "light.bed_light", "aliases": []}}
        exposed = {
            name: {"conversation": True} for name in ("light.bed_light", "cover.garage_door")
        }
        self.results = {
            "subscribe_events": None,
            "homeassistant/expose_entity/list": {"exposed_entities": exposed},
            "get_states": [
                state("light.bed_light", friendly_name="Bed Light"),
                state("cover.garage_door", friendly_name="Garage Door", device_class="garage"),
                state("lock.front_door", friendly_name="Front Door"),
            ],
            "config/area_registry/list": [
                {"area_id": "k", "name": "Kitchen", "aliases": ["Galley"]}
            ],
            "config/floor_registry/list": [{"floor_id": "u", "name": "Upstairs", "aliases": []}],
            "conversation/sentences/list": {"trigger_sentences": ["[it's] party time"]},
        }

    def fire(self, event_type):
        socket, number = self.subscriptions[event_type]
        event = {"event_type": event_type, "data": {"action": "update"}}
        socket.send(json.dumps({"id": number, "type": "event", "event": event}))

    def hang_up(self):
        for socket, _ in self.subscriptions.values():
            socket.close()

    def handle(self, socket):
        with suppress(ConnectionClosed):
            socket.send(json.dumps({"type": "auth_required", "ha_version": "2025.4.4"}))
            if json.loads(socket.recv()) != {"type": "auth", "access_token": self.token}:
                socket.send(json.dumps({"type": "auth_invalid", "message": "Invalid access token"}))
                return
            socket.send(json.dumps({"type": "auth_ok", "ha_version": self.version}))
            for message in map(json.loads, socket):
                socket.send(json.dumps(self.answer(socket, message)))

    def answer(self, socket, message):
        return {"id": message["id"], "type": "result"} | self._result(socket, message)

    def _result(self, socket, message):
        if message["type"] == "subscribe_events":
            self.subscriptions[message["event_type"]] = socket, message["id"]
        if message["type"] == "config/entity_registry/get_entries":
            entries = {name: self.entries.get(name) for name in message["entity_ids"]}
            return {"success": True, "result": entries}
        if message["type"] not in self.results:
            return {"success": False, "error": {"code": "unknown_command", "message": "Unknown"}}
        return {"success": True, "result": self.results[message["type"]]}


@contextmanager
def replaying():
    home = Replay()
    with serve(home.handle, "127.0.0.1", 0) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        home.url = f"http://127.0.0.1:{server.socket.getsockname()[1]}"
        yield home
