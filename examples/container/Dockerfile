# From the root of the repository:
#   docker build -f examples/container/Dockerfile -t jann-example .
#   docker run --rm --read-only --user 54321 --cap-drop all -p 127.0.0.1:8080:8080 jann-example
FROM node:24-bookworm-slim AS build
WORKDIR /jann
COPY . .
RUN npm ci && npm pack

FROM node:24-bookworm-slim
RUN apt-get update && apt-get install -y --no-install-recommends nginx-light && rm -rf /var/lib/apt/lists/*
COPY --from=build /jann/jann-*.tgz /tmp/
RUN npm install --global /tmp/jann-*.tgz && rm /tmp/jann-*.tgz
WORKDIR /app
COPY examples/container/ .
RUN chmod -R a+rX .
# Any uid will do. What has to be written goes to /dev/shm, which is writable even when the root file system is not.
USER 1000
ENV LISTEN=0.0.0.0 NGINX_DIR=/dev/shm/nginx JANN_RUNTIME_DIR=/dev/shm/jann
EXPOSE 8080 9090
HEALTHCHECK CMD ["node", "-e", "fetch('http://127.0.0.1:9090/readyz').then((reply) => process.exit(reply.ok ? 0 : 1))"]
ENTRYPOINT ["jann", "up", "--health", ":9090"]
