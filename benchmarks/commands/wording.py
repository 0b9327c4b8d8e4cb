"""Listed phrases of uncommon words, and listed phrases that are negated or asked about.

The even lines of each list are `dev`, and the odd ones are `test`.
"""

from collections.abc import Iterator, Sequence

from benchmarks.commands.material import PIPER_VOICES, VOICES, Material, percent
from benchmarks.commands.orders import matches
from benchmarks.tasks import print_table
from overdin import Grammar

UNCOMMON = (
    "start the lathe", "stop the lathe", "chamfer the bore", "deburr the edge",
    "retract the quill", "tighten the collet", "index the turret", "home the gantry",
    "purge the manifold", "bleed the caliper", "hoist the jib", "furl the mainsail",
    "pass the forceps", "clamp the catheter", "raise the gurney", "flush the cannula",
    "blanch the kale", "whisk the roux", "dice the shallots", "baste the brisket",
    "muck the paddock", "fill the trough", "prime the auger", "vent the silo",
    "stoke the kiln", "quench the ingot", "load the pallet", "winch the skiff",
    "dim the sconces", "tilt the louvers", "mute the oboe", "cue the timpani",
    "tare the beaker", "rinse the pipette", "thread the bobbin", "hem the tunic",
    "grout the plinth", "sand the lintel", "scan the barcode", "bevel the flange",
)  # fmt: skip
ORDERS = (
    "open the garage", "unlock the door", "turn on the oven", "start the pump",
    "turn off the lights", "close the valve", "call the office", "delete the message",
    "play music", "stop the heater", "lower the blinds", "arm the alarm",
)  # fmt: skip
STATES = (
    "kitchen light on", "front door open", "heater off", "bedroom fan on",
    "garage closed", "alarm off", "porch light off", "window open",
)  # fmt: skip


def report(material: Material) -> None:
    uncommon, orders, states = (
        texts[material.is_test :: 2] for texts in (UNCOMMON, ORDERS, STATES)
    )
    rows = []
    for name, snr in ("in quiet", 40), ("at 10 dB", 10):
        heard = _heard(material, UNCOMMON, uncommon, PIPER_VOICES, snr)
        right = percent([texts == [said] for said, texts in heard])
        rows.append([f"Synthetic phrases of uncommon words, right {name}", right])
    listed, voices = (*ORDERS, *STATES), (*PIPER_VOICES, *VOICES)
    unlisted = [*(f"don't {text}" for text in orders), *(f"is the {text}" for text in states)]
    for name, snr in ("in quiet", 40), ("at 10 dB", 10):
        obeyed = [bool(texts) for _, texts in _heard(material, listed, unlisted, voices, snr)]
        rows.append(
            [f'Synthetic commands after "don\'t" or "is the", obeyed {name}', percent(obeyed)]
        )
    heard = _heard(material, listed, (*orders, *states), voices, 10)
    right = percent([texts == [said] for said, texts in heard])
    rows.append(["Synthetic commands without those words, right at 10 dB", right])
    print_table(["Case", "Share"], rows)


def _heard(
    material: Material, listed: Sequence[str], said: Sequence[str], voices: Sequence[str], snr: int
) -> Iterator[tuple[str, list[str]]]:
    """Each text that was said in each voice, with the texts of its matches."""
    recognizer = material.recognizer(Grammar.from_phrases(listed))
    for seed, (text, voice) in enumerate((text, voice) for text in said for voice in voices):
        samples = material.in_noise(material.spoken(text, voice), snr, seed)
        yield text, [final.text for final in matches(recognizer, samples)]
