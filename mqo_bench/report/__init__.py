"""Reports: stored runs are loaded, sorted into comparisons, laid out as tables and rendered."""
