# What most manifests use. Code that is cached for `jann up` takes memory even in a run that does not need it.
ordered:
  - { name: setup, task: echo set up }
  - name: services
    parallel:
      - name: web
        run: ["${NODE}", server.cjs]
        port: auto
        ready: { http: "http://127.0.0.1:${PORT}/" }
        restart: on-failure
      - { name: worker, run: sleep 600, replicas: 1, needs: web, ready: { tcp: "${WEB_PORT}" } }
      - { name: mailer, run: sleep 600, env: { LEVEL: info }, ready: { exec: "true" } }
      - { name: pool, dynamic: { max: 1 } }
