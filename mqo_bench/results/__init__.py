"""What is stored of a run: its record, trace and solution, and packs of many runs."""
