"""Keeping what is stored provable for years, by evidence records (RFC 4998).

items.py says what is covered, and stamping.py and renewal.py make the stamps. trees.py stores a stamp's hash tree,
and records.py puts one file's record together from the trees. chains.py and lapses.py say how long proofs last.
"""
