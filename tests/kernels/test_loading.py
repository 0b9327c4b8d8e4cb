import subprocess
import sys

from overdin import Recognizer
from overdin.precompile import load_every_kernel

LOAD = """
import sys
from overdin import Recognizer
from overdin.precompile import load_every_kernel
load_every_kernel(Recognizer())
print("numba.np.arraymath" in sys.modules)
"""


def test_no_cached_kernel_brings_in_the_compiler():
    """A kernel that calls `np.sinc` or `array.sum` does, which costs each worker 20 MB."""
    load_every_kernel(Recognizer())
    assert subprocess.check_output([sys.executable, "-c", LOAD], text=True) == "False\n"
