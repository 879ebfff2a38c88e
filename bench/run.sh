#!/bin/sh
# Installs the peers while there is still a network, then measures where there is none.
set -e
cd "$(dirname "$0")"
# A remote engine could not be reached from the namespace. That run has no peers to install or to shut in.
case " $*" in *" --engine-url"*) exec "${BENCH_NODE:-node}" --import tsx main.mjs "$@" ;; esac
if ! cmp -s package.json node_modules/.installed; then
  SCARF_ANALYTICS=false npm install --prefix . --no-audit --no-fund
  cp package.json node_modules/.installed
fi
if [ "$(uname)" != Linux ] || [ "$(id -u)" != 0 ] || ! command -v ip >/dev/null; then
  echo "The benchmark needs Linux, root and iproute2, to make a network namespace that has only loopback." >&2
  exit 2
fi
# Restate's SDK does not run on Node 20, so everything runs on the Node 24 that is installed with the peers.
exec ./isolated.sh "${BENCH_NODE:-node_modules/.bin/node}" --import tsx main.mjs "$@"
