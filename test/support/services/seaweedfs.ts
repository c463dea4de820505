import { randomBytes } from "node:crypto";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { freePort, startChildServer } from "./child-server.ts";
import type { TestS3 } from "./s3.ts";

/** A second S3 server, for `LARDER_TEST_S3=seaweedfs npm test`. It needs `weed` on the PATH. */
export async function startSeaweedFs(): Promise<TestS3> {
  const dir = await mkdtemp(join(tmpdir(), "larder-seaweedfs-"));
  const keys = { accessKeyId: "larder-test", secretAccessKey: randomBytes(16).toString("hex") };
  const ports: Record<string, number> = {};
  for (const part of ["master", "volume", "filer", "s3"]) {
    for (const name of [`${part}.port`, `${part}.port.grpc`]) ports[name] = await freePort();
  }
  const server = startChildServer("env", [
    `AWS_ACCESS_KEY_ID=${keys.accessKeyId}`,
    `AWS_SECRET_ACCESS_KEY=${keys.secretAccessKey}`,
    ...["weed", "server", "-s3", `-dir=${dir}`, "-ip=127.0.0.1", "-ip.bind=127.0.0.1", "-s3.port.iceberg=0"],
    ...["-master.telemetry=false", "-master.volumeSizeLimitMB=64", "-volume.max=1000"],
    ...Object.entries(ports).map(([name, port]) => `-${name}=${port}`),
  ]);
  const endpoint = `http://127.0.0.1:${ports["s3.port"]}`;
  await server.ready(async () => (await fetch(`${endpoint}/healthz`)).ok);
  return { endpoint, ...keys, stop: () => server.kill().then(() => rm(dir, { recursive: true, force: true })) };
}
