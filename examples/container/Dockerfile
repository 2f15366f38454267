# From the root of the repository:
#   docker build -f examples/container/Dockerfile -t jann-example .
#   docker run --rm -p 127.0.0.1:8080:8080 jann-example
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
RUN install -d -o node .data
USER node
ENV LISTEN=0.0.0.0
EXPOSE 8080 9090
HEALTHCHECK CMD ["node", "-e", "fetch('http://127.0.0.1:9090/readyz').then((reply) => process.exit(reply.ok ? 0 : 1))"]
ENTRYPOINT ["jann", "up", "--health", ":9090"]
