# For this computer only. deploy/compose.team.yaml opens it to a team, with TLS and sign-in.
name: mixdesign

services:
  app:
    build:
      context: .
      args:
        BASE: ${MIXDESIGN_BASE:-python:3.11-slim-bookworm}
    restart: unless-stopped
    ports:
      - "127.0.0.1:${MIXDESIGN_PORT:-8501}:8501"
    environment:
      # The port above is published on loopback only. Before Docker 28, hosts on the same network can still reach it.
      MIXDESIGN_TRUSTED_NETWORK: "1"
      MIXDESIGN_HOSTNAMES: localhost
    volumes:
      - data:/data

volumes:
  data:
