FROM node:24-bookworm-slim AS build
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts
COPY . .
RUN npm run build && npm prune --omit=dev --ignore-scripts

FROM node:24-bookworm-slim
# Optional programs, such as "chromium ffmpeg": see docs/deployment.md.
ARG EXTRA_PACKAGES=""
RUN apt-get update \
  && apt-get install -y --no-install-recommends ca-certificates fonts-dejavu-core ${EXTRA_PACKAGES} \
  && rm -rf /var/lib/apt/lists/*
WORKDIR /app
COPY --from=build /app/package.json ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/drizzle drizzle
COPY --from=build /app/dist dist
RUN ln -s /app/dist/apps/cli/main.js /usr/local/bin/larder && install -d -o node -g node -m 700 /data
ENV NODE_ENV=production LARDER_DATA_DIR=/data LARDER_HOST=0.0.0.0
USER node
VOLUME /data
EXPOSE 4747
ENTRYPOINT ["larder"]
CMD ["up"]
