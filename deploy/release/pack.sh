#!/bin/sh
# Makes FOLDER.tar.gz of a folder that holds the binary, after adding all else that an operator needs.
# What needs the source, such as the Dockerfile, stays out.
set -eu
folder=$(cd "$1" && pwd)
cd "$(dirname "$0")/../.."

tar -cf - LICENSE docs deploy/.env.example deploy/Caddyfile deploy/install.sh deploy/systemd deploy/prometheus \
	deploy/nats/server.conf deploy/broker/accounts.conf | tar -xf - -C "$folder"
cp deploy/release/README.md "$folder"
tar -C "$folder/.." -czf "$folder.tar.gz" "$(basename "$folder")"
rm -r "$folder"
