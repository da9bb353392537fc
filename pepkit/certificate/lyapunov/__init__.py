"""Kept for its released import path. Theorems for all n are in `pepkit.certificate.rate`."""
