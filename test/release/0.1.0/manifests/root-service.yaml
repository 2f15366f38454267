# A command can be the root, and needs no name there.
run: cat
forwardSignals: []
