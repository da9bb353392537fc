"""Theorems for every value of some parameters: decide a claim on a region, or find its formula."""
