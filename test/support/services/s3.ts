import { execFile } from "node:child_process";
import { randomBytes, randomUUID } from "node:crypto";
import { mkdir, mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { type ChildServer, freePort, onPath, startChildServer } from "./child-server.ts";

export interface S3Access {
  endpoint: string;
  accessKeyId: string;
  secretAccessKey: string;
}

export interface TestS3 extends S3Access {
  stop(): Promise<void>;
}

export function s3Installed(): boolean {
  return onPath("radosgw", "radosgw-admin", "ceph", "ceph-mon", "ceph-osd", "monmaptool");
}

/** Larder's settings for a bucket on this server. */
export function s3Environment(access: S3Access, bucket = `test-${randomUUID()}`): Record<string, string> {
  return {
    S3_BUCKET: bucket,
    S3_ENDPOINT: access.endpoint,
    AWS_REGION: "us-east-1",
    AWS_ACCESS_KEY_ID: access.accessKeyId,
    AWS_SECRET_ACCESS_KEY: access.secretAccessKey,
  };
}

/**
 * A real S3 server on loopback: Ceph's gateway, on a cluster of one monitor and one in-memory storage daemon.
 * It holds up to 4 GB and forgets everything when stopped. Debian packages: radosgw, ceph-mon, ceph-osd.
 */
export async function startS3(): Promise<TestS3> {
  const dir = await mkdtemp(join(tmpdir(), "larder-s3-"));
  const cluster = { dir, id: randomUUID(), monitor: `[v2:127.0.0.1:${await freePort()}]`, port: await freePort() };
  const access = {
    endpoint: `http://127.0.0.1:${cluster.port}`,
    accessKeyId: "larder-test",
    secretAccessKey: randomBytes(16).toString("hex"),
  };
  const conf = join(dir, "ceph.conf");
  const daemons: ChildServer[] = [];
  const run = (tool: string, ...args: string[]): Promise<unknown> =>
    promisify(execFile)(tool, ["--conf", conf, ...args], { timeout: 110_000, killSignal: "SIGKILL" });
  const launch = (daemon: string, ...args: string[]): ChildServer => {
    const server = startChildServer(daemon, ["--conf", conf, "--foreground", ...args]);
    daemons.push(server);
    return server;
  };
  const stop = async (): Promise<void> => {
    await Promise.all(daemons.map((daemon) => daemon.kill()));
    await rm(dir, { recursive: true, force: true });
  };
  try {
    await Promise.all([mkdir(join(dir, "monitor")), mkdir(join(dir, "objects")), writeFile(conf, cephConf(cluster))]);
    const map = join(dir, "monitors.map");
    await run("monmaptool", "--create", "--fsid", cluster.id, "--addv", "only", cluster.monitor, map);
    await run("ceph-mon", "--id", "only", "--mkfs", "--monmap", map);
    launch("ceph-mon", "--id", "only");
    const diskId = randomUUID();
    await run("ceph", "osd", "new", diskId);
    await run("ceph-osd", "--id", "0", "--mkfs", "--osd-uuid", diskId);
    launch("ceph-osd", "--id", "0");
    const keys = ["--access-key", access.accessKeyId, "--secret", access.secretAccessKey];
    await run(
      "radosgw-admin",
      "user",
      "create",
      "--uid",
      "larder",
      "--display-name",
      "Larder",
      "--max-buckets",
      "0",
      ...keys,
    );
    await launch("radosgw").ready(async () => (await fetch(access.endpoint, { method: "HEAD" })).status < 500);
  } catch (error) {
    await stop();
    throw error;
  }
  return { ...access, stop };
}

function cephConf({ dir, id, monitor, port }: { dir: string; id: string; monitor: string; port: number }): string {
  const loopbackWithoutAuth = {
    mon_host: monitor,
    public_addr: "127.0.0.1",
    cluster_addr: "127.0.0.1",
    ms_bind_msgr1: false,
    ms_mon_client_mode: "crc",
    ...Object.fromEntries(["client", "cluster", "service"].map((party) => [`auth_${party}_required`, "none"])),
    rgw_frontends: `beast endpoint=127.0.0.1:${port} tcp_nodelay=1`,
  };
  const everythingInOneFolder = {
    ...Object.fromEntries(["run_dir", "crash_dir", "rgw_data"].map((name) => [name, dir])),
    mon_data: join(dir, "monitor"),
    osd_data: join(dir, "objects"),
    log_file: join(dir, "$name.log"),
    mon_cluster_log_file: join(dir, "cluster.log"),
    admin_socket: "",
    mon_data_avail_crit: 0,
  };
  const oneCopyInMemory = {
    osd_objectstore: "memstore",
    memstore_device_bytes: 4 * 2 ** 30,
    osd_crush_chooseleaf_type: 0,
    ...Object.fromEntries(["size", "pg_num", "pgp_num"].map((name) => [`osd_pool_default_${name}`, 1])),
    osd_pool_default_pg_autoscale_mode: "off",
  };
  // The gateway makes several pools as it boots, and each waits for a round of the monitor.
  const quickAndSmall = { paxos_propose_interval: 0.02, rgw_thread_pool_size: 32 };
  const settings = { fsid: id, ...loopbackWithoutAuth, ...everythingInOneFolder, ...oneCopyInMemory, ...quickAndSmall };
  return `[global]\n${Object.entries(settings)
    .map(([name, value]) => `${name} = ${value}\n`)
    .join("")}`;
}
