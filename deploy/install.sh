#!/bin/sh
# Installs Purser on a machine with systemd, or upgrades it. It keeps settings and data, and starts nothing.
#
#   sudo deploy/install.sh           # for purser@serve
#   sudo deploy/install.sh worker    # for purser@worker
set -eu
cd "$(dirname "$0")/.."

instance=${1:-serve}
settings=/etc/purser/$instance.env
fail() {
	echo "install.sh: $1" >&2
	exit 1
}

case $instance in
serve | ingress | worker | api) ;;
*) fail "name one of serve, ingress, worker and api, or nothing for serve" ;;
esac
command -v systemctl >/dev/null || fail "this machine has no systemd: see docs/deployment.md"
[ -w /usr/local/bin ] || fail "run this with sudo"
binary=purser
[ -f $binary ] || binary=bin/purser
[ -f $binary ] || fail "there is no binary here: run make build first"

getent passwd purser >/dev/null || useradd --system --user-group --home-dir /var/lib/purser --shell /usr/sbin/nologin purser
install -m 755 $binary deploy/systemd/purserctl /usr/local/bin/
install -m 644 deploy/systemd/purser@.service /etc/systemd/system/
install -d -m 755 /etc/purser /var/lib/purser
install -d -m 700 -o purser -g purser "/var/lib/purser/$instance" "/var/lib/purser/$instance-backups" /var/cache/purser

# The service's user reads its settings, and only root changes them.
[ -e "$settings" ] || install -m 600 /dev/null "$settings"
chgrp purser "$settings"
chmod 640 "$settings"
systemctl daemon-reload

if [ -s "$settings" ]; then
	echo "Purser is installed. To run this version: sudo systemctl restart purser@$instance"
else
	echo "Purser is installed. Go on with step 2 of docs/going-live.md."
fi
