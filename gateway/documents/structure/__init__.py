"""Whether a file is whole, judged by its format's own structure. There is one module to a format.

Each has `check(file)`, which raises DamagedError, or returns warnings if the end could not be checked.
A check refuses only what shows that data is lost. Padding, trailing bytes and other habits of writers pass.
"""
