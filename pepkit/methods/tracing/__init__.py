"""Reading a method: its step runs on formal points, and what it does is kept as a `Recurrence`.

The numbers may be fractions, or functions of k and of symbols. The tracer is the same for both.
"""
