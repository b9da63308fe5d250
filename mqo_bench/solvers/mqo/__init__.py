"""mQO and pmQO, the paper's methods."""
