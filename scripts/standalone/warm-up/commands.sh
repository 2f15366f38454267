# A command's cache holds the functions that its first run has called, so each first run should be a typical one.
set -e

jann up -- sh -ec '
  jann status
  jann ps
  jann wait web
  jann logs web
  jann env
  jann exec -- true
  jann submit pool --wait -- true
  jann jobs
  jann capacity
  jann restart web
  jann scale worker=2
  jann reload
  jann stop worker
'
jann up --init -- true
jann up --detach
jann down
jann check
jann export systemd
jann lock run key -- true
jann certs init
jann __complete -- restart w

mkdir procfile
cd procfile
echo 'web: echo done' >Procfile
jann start
jann run true
jann init

# The rest get at least the code that reads a command line.
jann help
for command in ui events attach signal cancel close locket completion; do jann "$command" --help; done
