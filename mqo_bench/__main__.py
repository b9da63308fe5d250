"""`python -m mqo_bench`."""

from mqo_bench.cli.main import main

main()
