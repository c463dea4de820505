import { randomBytes, randomUUID } from "node:crypto";
import sharp from "sharp";
import { keysOf } from "../custody/support.ts";
import { paragraphs } from "../html/pages.ts";

export const CSS = { "content-type": "text/css" };

/** A picture that no other test has. */
export function picture(width = 240, height = 200) {
  const raw = { width: 4, height: 4, channels: 3 };
  return sharp(randomBytes(48), { raw }).resize(width, height, { kernel: "nearest", fit: "fill" }).png().toBuffer();
}

export function story(subject, { head = "", inside = "", around = "", title = `On ${subject}` } = {}) {
  return `<!doctype html><html lang="en"><head><meta charset="utf-8"><title>${title}</title>${head}</head><body>
<header><nav><a href="/">Home</a> <a href="/news">News</a>${around}</nav></header>
<main><article><h1>${title}</h1>${paragraphs(subject, 5)}${inside}</article></main></body></html>`;
}

export const sheet = (href) => `<link rel="stylesheet" href="${href}">`;
export const figure = (src) =>
  `<figure><img src="${src}" alt="Levels by month"><figcaption>The levels.</figcaption></figure>`;

export const assetsOf = async (client, { id }) => (await client.get(`/items/${id}/assets`)).data;

/** By the last part of each asset's URL, its type or the code of its error. */
export async function outcomesOf(client, item) {
  const assets = await assetsOf(client, item);
  return Object.fromEntries(assets.map(({ url, mime, error }) => [url.split("/").at(-1), error?.code ?? mime]));
}

/** The stored page as a visitor gets it, with the addresses that it loads. */
export async function replayOf(client, { id }, target = "page") {
  const { url } = await client.post(`/items/${id}/links`, { target });
  const response = await fetch(url);
  const html = await response.text();
  const addresses = (pattern) => [...html.matchAll(pattern)].map(([, address]) => address);
  return {
    url,
    html,
    headers: response.headers,
    sheets: addresses(/<link [^>]*href="([^"]+)"/g),
    pictures: addresses(/<img [^>]*src="([^"]+)"/g),
  };
}

export const bytesAt = async (url) => Buffer.from(await (await fetch(url)).arrayBuffer());

export async function refetch(client, { id }, body = {}) {
  await client.post(`/items/${id}/refetch`, body);
  await client.idle();
  return client.item(id);
}

/** Pages that share a style sheet, each with a chart of its own. */
export async function illustrated(client, site, ...subjects) {
  const css = `h1 { color: olive } /* ${randomUUID()} */`;
  site.serve("/site.css", css, CSS);
  const charts = await Promise.all(subjects.map(() => picture()));
  const urls = subjects.map((subject, at) => {
    site.serve(`/${subject}.png`, charts[at]);
    return site.serve(`/${subject}`, story(subject, { head: sheet("site.css"), inside: figure(`${subject}.png`) }));
  });
  return { css, charts, urls, items: await client.ingest(urls) };
}

export const storedHashes = async (larder, client) =>
  (await keysOf(larder, client, ["raw"])).map((key) => /\w{64}/.exec(key)[0]);
