FROM node:22-bookworm-slim AS build
WORKDIR /app
COPY package.json package-lock.json .npmrc ./
# The `prepare` script would build before the source is here.
RUN npm ci --ignore-scripts
COPY tsconfig.json ./
COPY scripts/bundle-hook.mjs scripts/
COPY src src
RUN npm run build && npm prune --omit=dev --ignore-scripts

FROM node:22-bookworm-slim
ENV NODE_ENV=production HOST=0.0.0.0 PORT=7000 DATA_DIR=/data
WORKDIR /app
COPY package.json manifest.yml ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
RUN chmod +x dist/bin.js && ln -s /app/dist/bin.js /usr/local/bin/loopgate && install -d -o node -g node -m 700 /data
USER node
VOLUME /data
EXPOSE 7000
# Not /readyz: Loopgate recovers from a store's outage by itself, and replacing the container would not help.
HEALTHCHECK --interval=15s --timeout=5s --start-period=20s \
  CMD ["node", "-e", "fetch(`http://127.0.0.1:${process.env.PORT}/healthz`).then((reply) => process.exit(reply.ok ? 0 : 1))"]
ENTRYPOINT ["loopgate"]
CMD ["serve"]
