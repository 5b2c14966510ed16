# The hooks run the tools of the active environment, so their versions are those of requirements.lock.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: ruff check --fix --force-exclude
        language: system
        types_or: [python, pyi]
      - id: ruff-format
        name: ruff format
        entry: ruff format --force-exclude
        language: system
        types_or: [python, pyi]
      - id: mypy
        name: mypy
        entry: mypy
        language: system
        files: ^(shared|services)/.*\.py$
        pass_filenames: false
      - id: imports
        name: layers of imports
        entry: lint-imports
        language: system
        files: ^(shared|services)/.*\.py$
        pass_filenames: false
      - id: protobuf
        name: generated protobuf code
        entry: python proto/generate.py --check
        language: system
        files: (\.proto|_pb2\.pyi?)$
        pass_filenames: false
