"""Checks that the daemon's periodic tasks run."""

from collections.abc import Iterator

from gateway.home import Home
from gateway.messages import Sentence
from gateway.operations.checks.finding import OK, WARNING, Finding
from gateway.operations.periodic import task_statuses


def check_periodic(home: Home) -> Iterator[Finding]:
    tasks = task_statuses(home)
    late = [each for each in tasks if each.is_late]
    if not tasks:
        yield Finding(WARNING, Sentence("warning.tasks_never_ran"), Sentence("phrase.start_the_daemon"))
    elif not late:
        yield Finding(OK, Sentence("phrase.tasks_on_time", count=len(tasks)))
    else:
        names, since = [each.name for each in late], min(each.ran_at for each in late)
        yield Finding(
            WARNING, Sentence("warning.tasks_late", tasks=names, at=since), Sentence("phrase.check_the_daemon")
        )
    for task in (each for each in tasks if each.failure):
        detail = Sentence("warning.task_failing", task=task.name, cause=task.failure)
        yield Finding(WARNING, detail, Sentence("phrase.task_runs_again"))
