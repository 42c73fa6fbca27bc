"""Work for the process that answers readers, which has to be able to import it."""

import os

from gridsettle.store import settings


def setting(seen, name):
    return settings.get(seen.tx, name)


def process_and_time(seen):
    return os.getpid(), seen.now


def print_and_fail(_, failure):
    print("as a user's formula might", flush=True)
    raise failure()


def end(_):
    os._exit(1)
