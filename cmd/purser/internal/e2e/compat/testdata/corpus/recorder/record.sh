#!/usr/bin/env bash
# Records the corpus with the code of the first release and the present Stripe simulator. See ../README.md.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
release=$(mktemp -d)
trap 'rm -rf "$release"' EXIT

root=$(git -C "$here" rev-parse --show-toplevel)
git -C "$root" archive 7679d28 | tar -x -C "$release"
cd "$release"
rm -r stripe/stripetest
cp -r "$root/stripe/stripetest" stripe
patch -p1 <"$here/harness.patch"
mkdir cmd/purser/internal/recorder
cp "$here"/*_test.go cmd/purser/internal/recorder
CORPUS=$(dirname "$here") go test -v -timeout 1h ./cmd/purser/internal/recorder
