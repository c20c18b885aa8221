"""The places where a private key can be: a file, a token, or behind an outside command.

Each is one subclass of `base.KeyPlace`, listed in `table.PLACES`. No other code asks which one it has.
"""
