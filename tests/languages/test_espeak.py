import os
import subprocess
import sys
from pathlib import Path

import espeakng_loader
import pytest

from overdin import Grammar


def resident_bytes():
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")


def test_memory_stays_level_while_grammars_alternate_between_languages():
    def compile_grammars(count):
        for index in range(count):
            words = " ".join(f"{a}a{b}o" for a in "bdfgklmn" for b in "bdfgklmn")
            Grammar.from_phrases([words], language=("de", "fr", "nl")[index % 3])

    compile_grammars(9)
    before = resident_bytes()
    compile_grammars(45)
    # A leak of one voice for each word would come to 4 MB or more.
    assert resident_bytes() - before < 1_500_000


@pytest.mark.parametrize(
    ("length", "has_data", "printed"),
    [
        (159, True, "('licht',)"),
        (160, True, "eSpeak NG cannot read its data from a path of over 159 bytes"),
        (159, False, "eSpeak NG cannot read its data in"),
    ],
)
def test_data_that_cannot_be_read_is_an_error_and_not_an_exit(tmp_path, length, has_data, printed):
    path = tmp_path / ("d" * (length - len(str(tmp_path)) - 1))
    path.symlink_to(espeakng_loader.get_data_path() if has_data else tmp_path)
    code = f"""if True:
        import espeakng_loader
        from overdin import Grammar, GrammarError
        espeakng_loader.get_data_path = lambda: {str(path)!r}
        try:
            print(Grammar.from_phrases(["Licht"], language="de").words)
        except GrammarError as error:
            print(error)
    """
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert printed in run.stdout
