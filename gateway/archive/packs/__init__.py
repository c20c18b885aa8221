"""Evidence packs: all that is known of one document, in one zip, under a signed manifest.

contents.py gathers the files and validation.py their certificates and CRLs. script.py writes check.sh, protocol.py
the protocol, and writing.py the zip. checking.py verifies a pack, with judging.py for its signatures and records.
"""
