import { createSocket } from "node:dgram";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import sharp from "sharp";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { startLarder } from "../support/larder.ts";
import { describeWith } from "../support/shared-services.ts";
import { answer } from "../support/site.ts";
import { until } from "../support/until.ts";
import { openSite, paths } from "./support.ts";

const CHROMIUM = ["/usr/bin/chromium", "/usr/bin/google-chrome"].find((path) => existsSync(path));
const STORY = "The café on the quay reopens on Monday, after a winter of repairs to its roof and floor.";

/** Counts whatever reaches a loopback address that the guard refuses, by TCP or UDP. */
async function startForbidden() {
  const contacts: string[] = [];
  const tcp = createServer((socket) => contacts.push("tcp") && socket.destroy()).listen(0, "127.0.0.2");
  const udp = createSocket("udp4", () => contacts.push("udp")).bind(0, "127.0.0.2");
  await Promise.all([once(tcp, "listening"), once(udp, "listening")]);
  onTestFinished(() => void [tcp.close(), udp.close()]);
  return { contacts, tcp: `127.0.0.2:${(tcp.address() as AddressInfo).port}`, udp: `127.0.0.2:${udp.address().port}` };
}

describeWith({ chromium: CHROMIUM !== undefined }, "a page that needs JavaScript", () => {
  let larder: Awaited<ReturnType<typeof startLarder>>;
  beforeAll(async () => {
    const browser = { LARDER_BROWSER: CHROMIUM, LARDER_BROWSER_SANDBOX: "false" };
    larder = await startLarder({ env: { ...browser, LARDER_ALLOW_PRIVATE: "127.0.0.1" } });
  });
  afterAll(() => larder.stop());

  test("is kept as it came, with its DOM and a screenshot, and its requests all pass the guard", async () => {
    const { contacts, tcp, udp } = await startForbidden();
    const partner = await openSite({ "/data": "not for other origins" });
    const shell = `<!doctype html><meta charset="windows-1252"><title>News</title><body style="background:#f00">
      <link rel="preconnect" href="http://${tcp}"><img src="http://${tcp}/a.png"><iframe src="http://${tcp}/"></iframe>
      <main></main><script src="/app.js"></script>`;
    const site = await openSite({
      "/robots.txt": "User-agent: *\nDisallow: /private",
      "/": shell,
      "/story.json": JSON.stringify(STORY),
      "/bounce": answer(302, { location: `http://${tcp}/` }),
      "/worker.js": `new WebSocket("ws://${tcp}"); fetch("http://${tcp}/").catch(() => 0).then(postMessage);`,
      "/app.js": `
        fetch("/busy");
        const call = new RTCPeerConnection({ iceServers: [{ urls: "stun:${udp}" }, { urls: "turn:${tcp}?transport=tcp", username: "a", credential: "a" }] });
        call.createDataChannel("a");
        call.setLocalDescription();
        navigator.serviceWorker.register("/worker.js");
        navigator.sendBeacon("http://${tcp}/");
        const ended = (target, event) => new Promise((done) => target.addEventListener(event, done));
        const reads = ["/story.json", "/bounce", "/private", "http://${tcp}/", "${partner.url("/data")}"].map((url) =>
          fetch(url).then((answer) => answer.text(), () => "refused"));
        Promise.all([...reads, ended(new WebSocket("ws://${tcp}"), "close"), ended(new Worker("/worker.js"), "message")])
          .then(([story, ...rest]) => {
            document.querySelector("main").innerHTML = "<p>" + JSON.parse(story) + "</p><p>" + rest.slice(0, 4) + "</p>";
            fetch("/done");
          });`,
    });
    // An open request keeps the page from counting as quiet until its script is done, however slow the machine.
    site.serve("/busy", (_request, response) => until(() => site.hits("/done")[0]).finally(() => response.end()));
    for (const { origin } of [site, partner])
      await larder.post("/host-credentials", { origin, cookies: { login: "1" } });

    const [item] = await larder.ingest([site.url("/")], { render: true });
    expect(await larder.text(`/items/${item.id}/file`)).toBe(shell);
    expect(await larder.text(`/items/${item.id}/file?rendered=true`)).toContain(
      "<p>refused,refused,refused,refused</p>",
    );
    expect(await larder.text(`/items/${item.id}/text`)).toContain(STORY);
    const { dominant } = await sharp(await larder.bytes(`/items/${item.id}/thumbnail`)).stats();
    expect([dominant.r > 200, dominant.g < 50]).toEqual([true, true]);

    expect(contacts).toEqual([]);
    expect(paths(site).filter((path) => path === "/" || path === "/private")).toEqual(["/"]);
    expect(site.hits("/story.json")[0]?.headers).toMatchObject({
      cookie: "login=1",
      "user-agent": expect.stringMatching(/^Larder/),
    });
    expect(partner.hits("/data").map((each) => each.headers.cookie)).toEqual([undefined]);
    expect((await larder.post("/check", { read_data: true })).problems).toEqual([]);
  });

  test("that never yields is kept without a rendering, and its capture says why", async () => {
    const env = { LARDER_BROWSER: CHROMIUM, LARDER_BROWSER_SANDBOX: "false", LARDER_RENDER_TIMEOUT: "400ms" };
    const hasty = await startLarder({ env: { ...env, LARDER_FETCH_BACKOFF: "0" }, workers: ["fetch", "store-raw"] });
    onTestFinished(hasty.stop);
    const site = await openSite({ "/": "<!doctype html><p>Busy<script>for (;;);</script>" });
    const [item] = await hasty.ingest([site.url("/")], { render: true, interpret: false });
    expect(item).toMatchObject({ stage: "ready", capture: { rendered_source_id: null } });
    expect(item.capture.fetch_error).toMatch(/^RENDER_FAILED/);
    expect(await hasty.context.spool.list()).toEqual([]);
  });
});
