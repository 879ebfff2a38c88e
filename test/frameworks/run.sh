#!/bin/sh
# The Claude Agent SDK runs a program that calls home, so the tests run in a network that has only loopback.
set -eu
cd "$(dirname "$0")"
# Two of the frameworks need a newer Node than Loopgate does.
set -- "$PWD/node_modules/.bin/node" ../../node_modules/vitest/vitest.mjs run "$@"
PATH="$PATH:/usr/sbin:/sbin"
for flags in --net "--net --map-root-user"; do
  if unshare $flags ip link set lo up 2>/dev/null; then
    exec env -i PATH="$PATH" LOOPBACK_ONLY=1 unshare $flags sh -c 'ip link set lo up && exec "$@"' sh "$@"
  fi
done
echo "No network namespace can be made here, so the Claude Agent SDK is not run: its adapter is checked against its types only."
exec env -i PATH="$PATH" "$@"
