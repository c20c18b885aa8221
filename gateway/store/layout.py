"""The names by which a home is recognised. Importing this costs nothing."""

from pathlib import Path

DATABASE_FILE = "edo.sqlite3"
SETTINGS_FILE = "edo.toml"
MIGRATIONS = Path(__file__).with_name("migrations")
REVISIONS = sorted(path.name[:4] for path in (MIGRATIONS / "versions").glob("[0-9]*.py"))
