"""A worker that gives up sooner when it is told to stop."""

from gridsettle.cli.main import main
from gridsettle.service import serving

serving._DRAIN_SECONDS, serving._STOP_SECONDS = 1, 3
main(prog_name="gridsettle")
