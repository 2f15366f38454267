# yaml-language-server: $schema=../../schemas/jann.schema.json
#
# nginx in front of an app, with jann as the image's entrypoint.
ordered:
  - name: app
    run: [node, app.js]
    port: auto
    ready: { http: "http://localhost:${PORT}/health" }
    live: { http: "http://localhost:${PORT}/health", interval: 5s }
    restart: on-failure
  - name: configure
    task: [node, configure.js, "${NGINX_DIR:-.data}", "${LISTEN:-127.0.0.1}:${NGINX_PORT}", "${APP_PORT}"]
  - name: nginx
    run: [nginx, -p, "${NGINX_DIR:-.data}", -c, nginx.conf, -e, /dev/stderr]
    port: ${HTTP_PORT:-8080}
    ready: { tcp: "${PORT}" }
    stop: { signal: SIGQUIT, timeout: 5s } # SIGQUIT lets nginx finish its requests
