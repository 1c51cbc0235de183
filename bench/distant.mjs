/** A distant remote, on loopback: `git http-backend` behind delays. It has a thread of its own, so `Lab.run` can block. */
import { execFile } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:http";
import { basename } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { isMainThread, parentPort, Worker, workerData } from "node:worker_threads";

/** In milliseconds. A push takes both, and the branch moves at their end, so rivals have all that time to overtake it. */
const DELAY = { request: 100, push: 400 };
const COUNTERS = ["pushes", "fetches", "listings"];

/** Serves every bare repository of a lab. */
export async function distantServer(lab) {
  const counters = new Int32Array(new SharedArrayBuffer(4 * COUNTERS.length));
  const worker = new Worker(new URL(import.meta.url), { workerData: { root: lab.dir, env: lab.env, counters } });
  const [port] = await once(worker, "message");
  return {
    urlOf: (remote) => `http://127.0.0.1:${port}/${basename(remote)}`,
    /**
     * Gives the counts since the last call. `pushes` sent a pack, whether they won or lost. `listings` are the first
     * requests of pushes, so they also count those that saw a moved branch and sent nothing.
     */
    takeCounts: () => Object.fromEntries(COUNTERS.map((name, index) => [name, Atomics.exchange(counters, index, 0)])),
    close: () => worker.terminate(),
  };
}

function counterOf({ method, url }) {
  if (url.includes("git-receive-pack")) return method === "POST" ? "pushes" : "listings";
  return method === "GET" ? "fetches" : undefined;
}

function backend({ url, method, headers }, body) {
  const { pathname, search } = new URL(url, "http://127.0.0.1");
  const env = {
    ...workerData.env,
    GIT_PROJECT_ROOT: workerData.root,
    GIT_HTTP_EXPORT_ALL: "1",
    REMOTE_USER: "bench",
    REQUEST_METHOD: method,
    PATH_INFO: pathname,
    QUERY_STRING: search.slice(1),
    CONTENT_TYPE: headers["content-type"] ?? "",
    CONTENT_LENGTH: String(body.length),
    HTTP_CONTENT_ENCODING: headers["content-encoding"] ?? "",
    HTTP_GIT_PROTOCOL: headers["git-protocol"] ?? "",
  };
  return new Promise((resolve) => {
    const options = { env, encoding: "buffer", maxBuffer: 1 << 30 };
    const child = execFile("git", ["http-backend"], options, (_, output) => resolve(output));
    child.stdin.on("error", () => {}).end(body);
  });
}

async function answer(request, response) {
  const body = Buffer.concat(await request.toArray());
  const counter = counterOf(request);
  if (counter) Atomics.add(workerData.counters, COUNTERS.indexOf(counter), 1);
  await sleep(DELAY.request + (counter === "pushes" ? DELAY.push : 0));
  const output = await backend(request, body);
  const end = output.indexOf("\r\n\r\n");
  const lines = output.toString("latin1", 0, end).split("\r\n");
  const { Status = "200", ...headers } = Object.fromEntries(lines.map((line) => line.split(": ")));
  response.writeHead(Number.parseInt(Status, 10), headers).end(output.subarray(end + 4));
}

if (!isMainThread) {
  const server = createServer((request, response) => answer(request, response).catch(() => response.destroy()));
  server.listen(0, "127.0.0.1", () => parentPort.postMessage(server.address().port));
}
