"""The certificate files: reading them into the kernel's data, and writing them.

Nothing here imports a solver or computes with floats.
"""
