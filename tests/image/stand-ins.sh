#!/usr/bin/env bash
# Makes stand-ins for the two base images, where no image registry can be reached but Debian's and Python's packages can.
# Run it as root on Debian 12 with debootstrap, in a clone. It writes two archives for `docker import`.
set -euo pipefail
out=${1:?Name a folder for the archives}
root=$out/root

[ -d "$root" ] || debootstrap --variant=minbase --include=python3,python3-venv,ca-certificates bookworm "$root"
ln -sf python3 "$root/usr/bin/python"
(cd "$out" && apt-get download caddy && dpkg-deb --extract caddy_*.deb caddy)
install "$out/caddy/usr/bin/caddy" "$root/usr/bin/"
tar -C "$root" --exclude=./wheels --exclude=./var/cache/apt -cf "$out/proxy.tar" .

# The image's build then installs from this folder alone.
python3.11 -m pip download --quiet --dest "$root/wheels" -r requirements.txt -c deploy/constraints.txt \
  hatchling hatch-requirements-txt
printf '[global]\nno-index = true\nfind-links = /wheels\n' > "$root/etc/pip.conf"
tar -C "$root" --exclude=./var/cache/apt -cf "$out/base.tar" .

cat <<END
docker import $out/base.tar mixdesign-base
docker import --change 'ENV XDG_DATA_HOME=/data' $out/proxy.tar mixdesign-proxy
MIXDESIGN_BASE=mixdesign-base MIXDESIGN_PROXY=mixdesign-proxy make test-image
END
