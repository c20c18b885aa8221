"""The checks of `edo doctor`, one module to a subject."""
