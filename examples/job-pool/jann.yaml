# yaml-language-server: $schema=../../schemas/jann.schema.json
#
# A pool that runs up to four jobs at once, as far as their reservations fit:
#
#   jann up --detach
#   seq 100000 100000 800000 | jann submit pool --each --wait --memory 256MiB -- node primes.js {}
#   jann capacity --chunk 256MiB
#   jann close pool
ordered:
  - name: warm-up
    dynamic:
      close: true # the pool below starts only when these are done
      members:
        - { name: check, task: node primes.js 100, replicas: 2 }
  - name: pool
    dynamic: { max: 4, memory: 1GiB }
