#!/bin/sh
# Runs the hook under the real coding agents. They call home, so they get a network that has only loopback.
set -eu
cd "$(dirname "$0")/../.."

export HOSTS_DIR="${HOSTS_DIR:-${XDG_CACHE_HOME:-$HOME/.cache}/loopgate-hosts}"
if [ ! -d "$HOSTS_DIR/node_modules/.bin" ]; then
  # No install script runs, since that would be outside the namespace. Some of the programs need a newer Node.
  npm install --prefix "$HOSTS_DIR" --ignore-scripts --no-audit --no-fund \
    @anthropic-ai/claude-code@2.1.353 @openai/codex@0.177.3 @google/gemini-cli@0.72.0 @github/copilot@1.0.102 \
    "node-linux-$(node -p process.arch)@24"
fi

[ "$(id -u)" = 0 ] && as_root= || as_root=--map-root-user
exec unshare --net $as_root sh -c 'ip link set lo up && exec "$@"' sh \
  node_modules/.bin/vitest run --config test/hosts/vitest.config.ts "$@"
