// The corpus, served from 20 loopback hosts by a process of its own. Needs all of 127.0.0.0/8, as Linux has it.
import { fork } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";

export const HOSTS = Array.from({ length: 20 }, (_, at) => `127.0.0.${at + 2}`);
export const DEFAULT_CORPUS = "../shared/sets/articles";
const MARK = " p0000000";

/** `served()` gives the requests since it was last called. */
export async function startSites(folder) {
  if (!existsSync(folder) || pagesIn(folder).length === 0) {
    console.error(`${folder} holds no .html or .html.gz files. Name a folder of web pages with --corpus.`);
    process.exit(2);
  }
  const child = fork(import.meta.filename, [folder]);
  const [origins] = await once(child, "message");
  return {
    urls: (count) => Array.from({ length: count }, (_, n) => `${origins[n % origins.length]}/pages/${n}`),
    async served() {
      child.send("served");
      return (await once(child, "message"))[0];
    },
    stop: () => child.kill(),
  };
}

function pagesIn(folder) {
  return readdirSync(folder, { recursive: true })
    .filter((name) => /\.html?(\.gz)?$/.test(name))
    .sort();
}

/** Every paragraph ends in the page's number, so that the text differs too, and no side gains from duplicates. */
function templateOf(path) {
  const html = (path.endsWith(".gz") ? gunzipSync(readFileSync(path)) : readFileSync(path)).toString("latin1");
  const marked = `${html.replace(/<\/p>|(?<=[a-z]\.)\s*<br/gi, `${MARK}$&`)}<!--${MARK}-->`;
  const ends = [...marked.matchAll(new RegExp(MARK, "g"))].map(({ index }) => index + MARK.length);
  return { bytes: Buffer.from(marked, "latin1"), ends };
}

async function serve(folder) {
  const templates = pagesIn(folder).map((name) => templateOf(join(folder, name)));
  let served = { pages: 0, robots: 0 };
  const answer = (request, response) => {
    if (request.url === "/robots.txt") {
      served.robots++;
      return response.writeHead(200, { "content-type": "text/plain" }).end("User-agent: *\nDisallow: /private/\n");
    }
    const number = /^\/pages\/(\d{1,7})$/.exec(request.url)?.[1];
    if (number === undefined) return response.writeHead(404).end();
    const { bytes, ends } = templates[number % templates.length];
    const page = Buffer.from(bytes);
    for (const end of ends) page.latin1Write(number, end - number.length);
    served.pages++;
    response.writeHead(200, { "content-type": "text/html; charset=utf-8", "content-length": page.length }).end(page);
  };
  const origins = [];
  for (const host of HOSTS) {
    const server = createServer({ keepAliveTimeout: 60_000 }, answer).listen(0, host);
    await once(server, "listening");
    origins.push(`http://${host}:${server.address().port}`);
  }
  process.on("message", () => {
    process.send(served);
    served = { pages: 0, robots: 0 };
  });
  process.on("disconnect", () => process.exit());
  process.send(origins);
}

if (process.argv[1] === import.meta.filename) await serve(process.argv[2]);
