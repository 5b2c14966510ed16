"""The second process that compiles for a command's first start."""

import runpy
import subprocess
import sys
from importlib import import_module

import numpy as np

import myoline
from myoline.compiled import assistant, folders

LISTING = """
from myoline.compiled.assistant import rehearsed
from pkgutil import resolve_name
for kernel, signature in rehearsed(lambda: resolve_name("myoline.denoiser:rehearse")("auto")):
    print(kernel.py_func.__module__, kernel.py_func.__name__, signature)
"""


def test_the_assistant_rehearses_the_very_kernels_that_cleaning_calls_and_each_has_one_signature():
    myoline.clean(np.random.default_rng(0).standard_normal((3, 3000)), 2000)
    listing = subprocess.run([sys.executable, "-c", LISTING], capture_output=True, encoding="utf-8", check=True).stdout
    calls = [line.split(" ", 2) for line in listing.splitlines()]
    assert len({(module, name) for module, name, _ in calls}) == len(calls) > 20
    for module, name, signature in calls:
        assert signature in map(str, getattr(import_module(module), name).signatures)


def test_it_starts_only_when_something_is_compiled_and_ends_with_the_work(tmp_path, monkeypatch, request):
    script, started, popen = tmp_path / "script.py", [], subprocess.Popen
    script.write_text("from myoline.compiled.kernels import kernel\nkernel()(lambda x: x)(1)", encoding="utf-8")
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    folders._folders.cache_clear()
    request.addfinalizer(folders._folders.cache_clear)
    monkeypatch.setattr(
        subprocess, "Popen", lambda *given, **named: started.append(popen(*given, **named)) or started[-1]
    )
    for _ in range(2):
        with assistant.assisted("myoline.denoiser:rehearse", "auto"):
            runpy.run_path(str(script))
        assert len(started) == 1
        assert started[0].poll() is not None
