"""Evidence records (RFC 4998): one time-stamp over a hash tree proves that each of many files existed.

trees.py builds the trees, records.py reads and writes the records, and verification.py judges them.
"""
