// Writes the reference pages for settings and error codes from the code. Run it after `npm run build`.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { settings } from "../dist/shared/base/config/config.js";
import { ERROR_CODES } from "../dist/shared/base/errors/codes.js";
import { binOf, root, runQuietly } from "./project.mjs";

const TITLES = {
  server: "Server and clients",
  services: "Postgres and queues",
  storage: "Storage",
  discovery: "Discovery",
  fetch: "Fetching",
  parsing: "Parsing",
  model: "Models",
  retention: "Retention",
  transfer: "Export and import",
  downstream: "Events, webhooks and metrics",
};

const INTRODUCTION = `# Settings

Settings are environment variables. A file \`.env\` in the working folder is read too, and the environment wins. They are
parsed once, at start-up: a bad value stops it, and every bad one is named. An empty value counts as unset.

Durations read \`500ms\`, \`30s\`, \`10m\`, \`24h\` or \`14d\`. Sizes read \`512KB\`, \`50MB\` or \`2GB\`, where MB is 2^20 bytes.
A timeout can be \`24d\` at most. Lists are separated by commas.
`;

const sections = Object.entries(settings).map(([key, section]) => {
  const rows = Object.values(section).map(({ name, fallback, about }) => {
    return `| \`${name}\` | ${fallback ? `\`${fallback}\`` : ""} | ${about.replace(/[*|<]/g, "\\$&")} |`;
  });
  return [`## ${TITLES[key]}`, "", "| Variable | Default | Meaning |", "| --- | --- | --- |", ...rows, ""].join("\n");
});

writeFileSync(join(root, "docs/settings.md"), [INTRODUCTION, ...sections].join("\n"));

const ERRORS = `# Error codes

A failure has a code for programs, and a message that names its cause and the remedy. The code is in an API problem's
\`code\`, in the \`error\` of an item, run or feed, and in the \`reason\` of what waits. Later versions may add codes.
`;

const subjects = Object.entries(ERROR_CODES).map(([subject, codes]) => {
  const rows = Object.entries(codes).map(([code, meaning]) => `| \`${code}\` | ${meaning} |`);
  return [`## ${subject}`, "", "| Code | Meaning |", "| --- | --- |", ...rows, ""].join("\n");
});
writeFileSync(join(root, "docs/errors.md"), [ERRORS, ...subjects].join("\n"));

const pages = ["docs/settings.md", "docs/errors.md"].map((page) => join(root, page));
runQuietly("Formatting", process.execPath, [binOf("@biomejs/biome", "biome"), "format", "--write", ...pages]);
