# Starts the myochaos firmware. Ctrl-C returns to the REPL.
from myonode.node import main

main()
