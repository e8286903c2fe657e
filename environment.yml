# The tested versions of Python and of every package, without the development tools. Create it from a clone.
name: fourfold
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - --constraint requirements.txt
      - --editable .
