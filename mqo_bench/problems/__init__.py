"""MIS and MaxCut: checking and scoring a solution, and local search."""

PROBLEMS = ("mis", "maxcut")
TITLES = {"mis": "MIS", "maxcut": "MaxCut"}
