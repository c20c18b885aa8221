"""A key behind another program, such as a certified tool, which signs, decrypts and encrypts files.

identity.py   is what callers hold. It asks the tool, and has each answer checked.
checks.py     holds an answer against what was asked.
tool.py       makes one call, and pauses the calls to a tool that is down.
slots.py      limits how many calls run at once.
process.py    runs the program in a private folder, and leaves nothing behind.
watchdog.py   does that cleaning if our own process is killed.
words.py      makes what the program printed fit to show.
"""

# The tool hangs, fails or lies. These say nothing about the document, which should wait and be tried again.
SIGNER_FAULTS = ("signer_unavailable", "signer_failed", "signer_bad_output")
