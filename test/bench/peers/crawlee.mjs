// Crawlee's HttpCrawler with its default storage. With --text it also writes what Readability finds.
import { HttpCrawler, LogLevel, log } from "@crawlee/http";
import { Readability } from "@mozilla/readability";
import { parseHTML } from "linkedom";
import { IN_FLIGHT, keep, startClock, urls, writeSynced } from "./keep.mjs";

log.setLevel(LogLevel.ERROR);
const crawler = new HttpCrawler({
  minConcurrency: IN_FLIGHT,
  maxConcurrency: IN_FLIGHT,
  respectRobotsTxtFile: true,
  async requestHandler({ body }) {
    const hash = await keep(body);
    if (process.argv.includes("--text")) {
      const article = new Readability(parseHTML(body.toString()).document).parse();
      await writeSynced(`${hash}.txt`, article?.textContent ?? "");
    }
    done();
  },
});
const done = startClock();
await crawler.run(urls);
process.exit();
