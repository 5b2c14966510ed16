"""Write the Python code of messages.proto. With --check, only tell whether it is up to date.

protoc adds a check that refuses any protobuf runtime older than itself. The rest of its output is a serialised
descriptor and calls that every runtime since 3.20 has, so the check is left out, and Myoline installs beside tools
that hold protobuf back. `make floors` runs the tests on the oldest runtime that pyproject.toml allows.
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
_VERSION_CHECK = re.compile(
    r"^from google\.protobuf import runtime_version .*\n|^_runtime_version\.Validate[^)]*\)\n", re.MULTILINE
)


def generated() -> dict[Path, str]:
    with tempfile.TemporaryDirectory() as folder:
        outputs = [f"--python_out={folder}", f"--pyi_out={folder}"]
        protoc = [sys.executable, "-m", "grpc_tools.protoc", "-I", ".", *outputs, "myoline/wire/messages.proto"]
        subprocess.run(protoc, cwd=ROOT / "proto", check=True)
        return {
            ROOT / "shared" / path.relative_to(folder): _VERSION_CHECK.sub("", path.read_text(encoding="utf-8"))
            for path in Path(folder).rglob("*_pb2.py*")
        }


def main() -> None:
    for path, text in generated().items():
        if "--check" not in sys.argv:
            path.write_text(text, encoding="utf-8", newline="\n")
        elif path.read_text(encoding="utf-8") != text:
            sys.exit(f"{path.name} does not match messages.proto. Run: python proto/generate.py")


if __name__ == "__main__":
    main()
