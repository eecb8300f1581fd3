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
      # Safe only because the port above is published on loopback.
      MIXDESIGN_TRUSTED_NETWORK: "1"
      MIXDESIGN_HOSTNAMES: localhost
    volumes:
      - data:/data

volumes:
  data:
