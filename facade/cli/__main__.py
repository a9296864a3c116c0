from facade.cli.main import main

main(prog_name="facade")
