"""Loading a production calendar from an upload."""

from gateway.home import Home
from gateway.messages import Sentence
from gateway.operations.applying_once import Outcome, apply_once
from gateway.operations.calendar import CalendarImport, import_calendar
from gateway.operations.uploads import UploadSet
from gateway.results import Warned


def preview_calendar(home: Home, files: UploadSet) -> CalendarImport:
    return import_calendar(home, files.path(0).read_bytes(), dry_run=True)


def apply_calendar(home: Home, files: UploadSet) -> Outcome:
    def apply() -> Outcome:
        done = import_calendar(home, files.path(0).read_bytes())
        return Warned(Sentence("phrase.calendar_loaded", years=[each.year for each in done.years]), done.warnings)

    return apply_once(files, apply)
