"""What a fresh interpreter loads."""

import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    ("code", "absent"),
    [
        ("import myoline, myoline_services.cli.main", {"numpy", "pydantic", "zmq"}),
        ("import myoline; myoline.clean([0.0, 1.0] * 200, 1000)", {"torch", "sklearn", "matplotlib", "zmq"}),
    ],
)
def test_heavy_packages_stay_unloaded(code, absent):
    listing = subprocess.check_output([sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"], text=True)
    assert not absent & set(listing.split())
