"""Finding out what a message holds, and who signed which bytes. It knows nothing of parties or forms.

There are two steps. `flattening` turns any message into a flat list of parts, and `pairing` gives each part the
signatures that hold its digest. `contents.unwrap` runs both.
"""
