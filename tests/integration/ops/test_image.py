"""deploy/Dockerfile, without an engine."""

import os
import shutil
import subprocess
import sysconfig

from tests.integration.ops.containers import dockerfile
from tests.support.processes import PATH, free_port
from tests.support.tools import DEPLOY, ROOT, run

FULL = bool(os.environ.get("FULL_IMAGE"))
"""Install the libraries too, which takes minutes, instead of borrowing those that are here."""


def test_it_passes_hadolint_and_does_not_run_as_root():
    run("hadolint", DEPLOY / "Dockerfile")
    assert int(dict(dockerfile()[-1])["USER"].partition(":")[0]) > 0


def test_its_install_steps_work_on_just_the_files_that_it_copies(tmp_path):
    build, final = dockerfile()
    source, venv = tmp_path / "src", tmp_path / "venv"
    admitted = {line[1:] for line in (ROOT / ".dockerignore").read_text().splitlines() if line.startswith("!")}
    arguments = dict(rest.split("=") for instruction, rest in build if instruction == "ARG")
    assert ("COPY", f"--from=build {arguments['VENV']} {arguments['VENV']}") in final
    assert not {"train", "dev"} & set(arguments["EXTRAS"].split(","))  # which bring torch
    environment = os.environ | arguments | {"VENV": str(venv), "PATH": PATH}
    source.mkdir()
    for instruction, rest in build:
        if instruction == "COPY":
            *names, target = rest.split()
            assert set(names) <= admitted
            for name in names:
                if (ROOT / name).is_dir():
                    shutil.copytree(ROOT / name, source / target, ignore=shutil.ignore_patterns("__pycache__"))
                else:
                    shutil.copy(ROOT / name, source / target)
        elif instruction == "RUN":
            run(
                "sh",
                "-c",
                rest if FULL else rest.replace(" install ", " install --no-deps "),
                cwd=source,
                env=environment,
            )
    shutil.rmtree(source)

    (packages,) = venv.glob("lib/*/site-packages")
    if FULL:
        assert not (packages / "torch").exists()
        print(f"{sum(file.lstat().st_size for file in venv.rglob('*')) / 1e6:.0f} MB")
    else:
        (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    assert (packages / "myoline_services/metrics/static/index.html").exists()
    flags = ["--duration", "2", "--speed", "0", "--method", "none", "--port", str(free_port()), "--out", "run"]
    subprocess.run([venv / "bin" / "myoline", "up", *flags], cwd=tmp_path, check=True, timeout=600)
    assert (tmp_path / "run" / "summary.json").exists()
    subprocess.run([venv / "bin" / "python", "-c", "import brainflow, pylsl"], check=True)
    shutil.rmtree(venv)
