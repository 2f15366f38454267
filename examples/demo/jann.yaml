# yaml-language-server: $schema=../../schemas/jann.schema.json
env:
  STORE_URL: http://localhost:${STORE_PORT}
ordered:
  - name: store
    run: node store.js
    port: auto
    ready: { tcp: "${PORT}" }
  - name: seed
    task: node seed.js
  - name: app
    parallel:
      - name: web
        run: node web.js
        port: auto
        ready: { http: "http://localhost:${PORT}/health" }
      - name: worker
        run: node worker.js
        replicas: 2
        ready: { log: taking orders }
