"""Limits on input. All lie well above real use; past them pepkit refuses instead of hanging."""

MAX_N = 1000
MAX_ROUNDED_N = 200  # for a method with irrational coefficients, whose digits add up
MAX_VECTORS = 4 * MAX_N + 16  # free vectors, function values or samples in one problem
MAX_MATRIX_ROWS = 500  # of a matrix inequality: far past what a solver can do, and quick to write

MAX_DIGITS = 4000  # of a numerator or denominator that a user gives, exponent included
MAX_POWER_DIGITS = 10_000  # n times the digits of gamma or mu
MAX_STEPS_FILE_BYTES = 32 * 2**20
MAX_FORMULA_LENGTH = 2000
MAX_FORMULA_DEPTH = 50

MAX_CERTIFICATE_BYTES = 64 * 2**20
MAX_CERTIFICATE_DIGITS = 100_000  # of one number
MAX_TOTAL_DIGITS = 200_000_000  # of all numbers in a file or a problem, exponents written out
MAX_MATRIX_BITS = 2**32  # of one exact matrix, over common denominators
