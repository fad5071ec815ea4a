from myochaos.cli.main import main

main()
