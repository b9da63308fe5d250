"""Small helpers that know nothing of graphs: cache folders, TOML, whole files and wording."""
