"""A worker that commits its offsets first and their facts afterwards. The harness has to catch it."""

from gridsettle.cli.main import main
from gridsettle.live.engine import Engine, Taken

take_stretches, apply = Engine.take_stretches, Engine._apply


def take_in_two_transactions(engine, table, stretches):
    put_off = []
    engine._apply = lambda _, delivery: put_off.append(delivery) or Taken(0, {})
    ahead = take_stretches(engine, table, stretches).ahead
    return engine.store.write(lambda tx: apply(engine, tx, put_off[-1]))._replace(ahead=ahead)


Engine.take_stretches = take_in_two_transactions
main(prog_name="gridsettle")
