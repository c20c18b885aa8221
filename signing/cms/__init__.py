"""CMS: signatures, envelopes and time-stamps."""
