"""Exact reductions: a smaller graph whose optimum gives the optimum of the whole."""
