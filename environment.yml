# For conda and Binder. The dependencies themselves are in pyproject.toml.
name: crlib
channels: [conda-forge]
dependencies:
  - python>=3.11
  - pip
  - pip:
      - --constraint constraints.txt
      - --editable .[lab]
