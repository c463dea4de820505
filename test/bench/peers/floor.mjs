// The least that keeping a page can cost: no queue, no robots.txt and no record.
import { request } from "undici";
import { IN_FLIGHT, keep, startClock, urls } from "./keep.mjs";

const done = startClock();
const remaining = urls.values();

async function work() {
  for (const url of remaining) {
    const { body } = await request(url);
    await keep(Buffer.from(await body.arrayBuffer()));
    done();
  }
}
await Promise.all(Array.from({ length: IN_FLIGHT }, work));
process.exit();
