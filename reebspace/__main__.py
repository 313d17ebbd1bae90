"""`python -m reebspace` is the command `reebspace`."""

from reebspace.cli import main

main()
