"""Take British postcodes: of each final's alternatives, the best that passes a check of our own.

python examples/postcode.py examples/postcode.flac
"""

import re
import sys

from overdin import Final, Grammar, Recognizer, Settings
from overdin.audio.files import read_audio

GRAMMAR = Grammar.from_jsgf("public <answer> = [it's] <code_5_7> {code=$};", language="en-GB")
POSTCODE = re.compile(r"([A-Z]{1,2}\d[A-Z\d]?)(\d[A-Z]{2})")


def postcode_in(final: Final) -> str | None:
    for alternative in final.alternatives:
        if match := POSTCODE.fullmatch(str(alternative.slots["code"])):
            return " ".join(match.groups())
    return None


def main(path: str) -> None:
    samples, rate = read_audio(path)
    recognizer = Recognizer(GRAMMAR, settings=Settings(alternatives=5))
    with recognizer.stream(sample_rate=rate, noise=False) as stream:
        for event in stream.feed(samples) + stream.finish():
            if isinstance(event, Final):
                print(postcode_in(event) or "That is not a postcode.")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
