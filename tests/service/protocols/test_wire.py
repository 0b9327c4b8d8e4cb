import json

import pytest

from overdin import Final, Wake
from overdin.events import Alternative, Word
from overdin_service.protocols.wire import decode_event, encode_event

SLOTS = {"name": "Café 2", "level": 50, "heat": 20.0, "on": True, "pin": "0042"}


@pytest.mark.parametrize(
    "event",
    [
        Final(2.0, "lamp two", True, 0.5, written="Lamp 2", intent="Set", slots=SLOTS),
        Wake(1.5, "Hey, Jarvis", 0.5, 1.25, 0.75),
    ],
)
def test_events_keep_their_values_and_types(event):
    assert repr(decode_event(json.loads(encode_event(event)))) == repr(event)


def test_every_field_of_a_final_survives_the_wire():
    nearest = Alternative("go", 0.1, (Word("go", 0.5, 1.0, 0.2),))
    slots = {"trip": {"to": {"code": "BOS"}, "seats": 2, "back": True}, "price": 1.5}
    final = Final(
        2.0,
        "",
        False,
        0.1,
        slots=slots,
        slot_confidences={"trip": 0.5},
        nearest=nearest,
        dictated="no",
    )
    assert decode_event(json.loads(encode_event(final))) == final
