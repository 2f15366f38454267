# Each command with its arguments, and then its flags. `-f/--file=` has a short form and takes a value, and
# `--usage=server|client` takes one of those words. A nested list is a set of flags that several commands have.
jann: [-V/--version, -h/--help]

jann up [NAME...] [-- CMD...]:
  [-f/--file=, --log-format=text|json, --timestamps, --raw, --health=, --ui, -d/--detach, --log-file=, --instance=]
jann check: [-f/--file=, --json, &foreman [-d/--root=, -e/--env=, -m/--formation=, -p/--port=, -t/--timeout=]]
jann start [NAME...]: [-f/--procfile=, *foreman, -c/--color, --timestamp, --no-timestamp]
jann run CMD...: [-f/--procfile=, -d/--root=, -e/--env=]

jann status: [&tree [-f/--file=, --instance=], --json, --timeline]
jann ui: [*tree]
jann logs [NAME]: [--file=, --instance=, -f/--follow, -n/--lines=, --timestamps, --raw]
jann events: [*tree, --no-follow]
jann wait [NAME]: [*tree, --timeout=]
jann stop <NAME...>: [*tree]
jann restart <NAME...>: [*tree]
jann signal <NAME> <SIGNAL>: [*tree]
jann scale <NAME=N...>: [*tree]
jann down: [*tree]

jann submit <GROUP> -- CMD...: [*tree, --name=, --memory=, --disk=, --wait, --each]
jann close <GROUP>: [*tree]
jann capacity:
  - *tree
  - &store [--store=, --certs=, --ca=, --cert=, --key=, --server-name=]
  - [--chunk=, --min-headroom=, --min-chunks=, --json]

jann lock run <KEY> -- CMD...: [*store, &claim [--owner=, --value=, --ttl=, --wait=, --retry=, --presence]]
jann lock claim <KEY>: [*store, *claim, --json]
jann lock release <KEY>: [*store, --owner=, --presence, --json]
jann lock get <KEY>: [*store, --presence, --json]
jann lock list: [*store, --presence, --json]
jann locket serve: [--listen=, --store=, --certs=, --cert=, --key=, --client-ca=, --insecure, --health=]

jann certs init: [--out=, --host=, --days=, --force]
jann certs issue <NAME>: [--ca=, --ca-key=, --out=, --host=, --usage=server|client|both, --days=, --force]
jann certs check [PATH]: [--ca=, --key=, --host=]

jann init: []
jann export <FORMAT>: [-f/--file=, *foreman, -u/--user=]
jann completion <SHELL>: []
