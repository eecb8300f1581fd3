# For a team: only the TLS proxy is reachable, and the app demands sign-in. See docs/deployment.md.
name: mixdesign

services:
  # Not named as in compose.yaml, so that a command without -f cannot replace it by the app that has no sign-in.
  team:
    build:
      context: ..
      args:
        BASE: ${MIXDESIGN_BASE:-python:3.11-slim-bookworm}
    restart: unless-stopped
    environment:
      MIXDESIGN_SIGN_IN: /etc/mixdesign/sign-in.toml
    volumes:
      # The folder and not the file: a mounted file would stay as it was when an editor replaces it.
      - .:/etc/mixdesign:ro
      - data:/data

  proxy:
    image: ${MIXDESIGN_PROXY:-caddy:2}
    restart: unless-stopped
    command: caddy run --config /etc/mixdesign/Caddyfile
    environment:
      MIXDESIGN_DOMAIN: ${MIXDESIGN_DOMAIN:?set it to the name that the team will use}
    ports:
      - "${MIXDESIGN_HTTP_PORT:-80}:80"
      - "${MIXDESIGN_HTTPS_PORT:-443}:443"
    volumes:
      - ./Caddyfile:/etc/mixdesign/Caddyfile:ro
      - certificates:/data

volumes:
  data:
  certificates:
