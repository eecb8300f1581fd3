# For a team: only the TLS proxy is reachable, and the app demands sign-in. See docs/deployment.md.
name: mixdesign

services:
  app:
    build: ..
    restart: unless-stopped
    environment:
      MIXDESIGN_SIGN_IN: /run/secrets/sign-in.toml
    secrets:
      - sign-in.toml
    volumes:
      - data:/data

  proxy:
    image: caddy:2
    restart: unless-stopped
    command: caddy reverse-proxy --from ${MIXDESIGN_DOMAIN:?set it to the name that the team will use} --to app:8501
    ports:
      - "80:80"
      - "443:443"
    volumes:
      - certificates:/data

secrets:
  sign-in.toml:
    file: sign-in.toml

volumes:
  data:
  certificates:
