"""Graph and model files. `format_table` lists the formats."""
