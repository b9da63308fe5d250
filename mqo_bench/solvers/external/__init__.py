"""Other people's solvers: binaries, integer programming and packages."""
