"""Run the command line, as `python -m fourfold`."""

from fourfold.cli import main

main()
