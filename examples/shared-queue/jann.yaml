# yaml-language-server: $schema=../../schemas/jann.schema.json
#
# A host of a shared queue. Whoever can write to the database can run `gzip` and `sha256sum` here, with any arguments.
# Set DATABASE_URL to a PostgreSQL database, and start it on each machine, or twice on one:
#
#   jann up --detach --instance one
#   jann up --detach --instance two
#
# Then, from anywhere:
#
#   printf '%s\n' /bin/sh /bin/ls /bin/cat | jann submit files --store "$DATABASE_URL" --each --wait --retry 1 -- sha256sum
#   jann jobs --store "$DATABASE_URL"
#   jann capacity --store "$DATABASE_URL" --chunk 256MiB
#
# A host that is closed finishes its jobs, and ends:
#
#   jann close pool --instance one
#   jann close pool --instance two
name: pool
dynamic:
  max: 2
  memory: 1GiB
  queue: { name: files, store: "${DATABASE_URL}" }
  allow: [gzip, sha256sum]
