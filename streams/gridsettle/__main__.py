from gridsettle.cli.main import main

main(prog_name="gridsettle")
