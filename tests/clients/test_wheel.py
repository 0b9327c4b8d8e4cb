"""The built package works by itself, away from the checkout."""

import os
import subprocess
import sys
import sysconfig

from tests.support.requirements import REPOSITORY, require_module


def test_the_wheel_transcribes_its_own_sample(tmp_path):
    require_module("hatchling")
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path]
    subprocess.run([*build, REPOSITORY], check=True, capture_output=True)
    (wheel,) = tmp_path.glob("*.whl")
    site = tmp_path / "site"
    install = [sys.executable, "-m", "pip", "install", "--no-index", "--no-deps", "--no-compile"]
    subprocess.run([*install, "--target", site, wheel], check=True, capture_output=True)

    # -S keeps an editable install's path hooks from leading back to the checkout.
    libraries = [str(site), sysconfig.get_path("purelib"), sysconfig.get_path("platlib")]
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(libraries),
        "NUMBA_CACHE_DIR": str(tmp_path / "cache"),
    }
    sample = site / "overdin_service" / "web" / "sample.wav"
    command = [sys.executable, "-S", site / "bin" / "overdin", "transcribe", sample]
    first, second = (
        subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        for _ in range(2)
    )
    assert first.stdout == second.stdout == "four one five nine two six eight\n", first.stderr
    assert "Compiling" in first.stderr
    assert "(5 of 5)" in first.stderr
    assert second.stderr == ""
