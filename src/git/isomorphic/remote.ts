/**
 * Fetching and pushing one branch. The library's own `fetch` moves tracking refs before it has their objects, and
 * its `push` reads every tree of the repository between looking at the tip and sending. So only its parts are used.
 */
import { createHash } from "node:crypto";
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { renameOver } from "../../process/platform.js";
import { fetchedRef, isTurnedAway, type PushAnswer } from "../git.js";
import { setMirrorRef } from "../mirror-ref.js";
import { pushFailure, stalePush } from "../push-failure.js";
import { isOid, ownFolder, readRef, zeroId } from "../repository.js";
import { unreachable } from "../unreachable.js";
import { type Advertisement, Connection, StatusError } from "./connection.js";
import { indexPack, packObjects, readObject, writeObject } from "./isomorphic.vendor.js";
import { bands, packets, unpack } from "./packets.js";
import type { Store } from "./store.js";

/** A pack of fewer objects is stored loose, as git does, or every fetch would leave one more pack to search. */
const UNPACK_LIMIT = 100;
/** How many commits of each line of history are offered as common ground, in case the remote lacks the newest. */
const HAVES = 16;

function wanted({ capabilities }: Advertisement, ...names: string[]): string {
  return names.filter((name) => capabilities.has(name)).join(" ");
}

export async function defaultBranch(
  store: Store,
  remote: string,
  guesses: readonly string[],
  timeout?: number,
): Promise<string | undefined> {
  const connection = await Connection.open(store, remote, "git-upload-pack", timeout);
  const { refs, symrefs } = await connection
    .discover()
    .catch((error) => unreachable(remote, connection.describe(error)));
  return symrefs.get("HEAD")?.replace(/^refs\/heads\//, "") ?? guesses.find((name) => refs.has(`refs/heads/${name}`));
}

/** Commits that this clone has with all of their history, since a ref leads to them. */
async function commonGround(store: Store, remote: string, branch: string): Promise<Set<string>> {
  const haves = new Set<string>();
  for (const ref of [fetchedRef(remote, branch), `refs/remotes/${remote}/${branch}`, `refs/heads/${branch}`]) {
    let oid = readRef(store.repository, ref);
    for (let i = 0; oid && i < HAVES; i++) {
      const commit = await store.commit(oid).catch(() => undefined);
      if (commit) haves.add(oid);
      oid = commit?.parent[0];
    }
  }
  return haves;
}

export async function fetchBranch(
  store: Store,
  remote: string,
  branch: string,
  timeout?: number,
): Promise<string | undefined> {
  const haves = await commonGround(store, remote, branch);
  const connection = await Connection.open(store, remote, "git-upload-pack", timeout);
  const failed = (error: unknown): never => unreachable(remote, connection.describe(error));
  const offer = await connection.discover().catch(failed);
  const tip = offer.refs.get(`refs/heads/${branch}`);
  if (!isOid(tip)) return undefined;
  if (!haves.has(tip)) {
    const request = packets([
      `want ${tip} side-band-64k ${wanted(offer, "ofs-delta", "no-progress")}\n`,
      ...[...store.shallow].map((oid) => `shallow ${oid}\n`),
      null,
      ...[...haves].map((oid) => `have ${oid}\n`),
      "done\n",
    ]);
    await keepPack(store, await connection.post(request).then(packOf).catch(failed));
    await store.commit(tip);
  }
  setMirrorRef(store.repository, fetchedRef(remote, branch), tip);
  return tip;
}

function packOf(answer: Buffer): Buffer {
  const { data, said } = bands(answer);
  const whole = createHash("sha1").update(data.subarray(0, -20)).digest().equals(data.subarray(-20));
  if (!whole) throw new Error(said || "its answer was cut short");
  return data;
}

/** Indexed out of sight, so that no reader meets half a pack. */
async function keepPack({ repository, where }: Store, pack: Buffer): Promise<void> {
  const incoming = join(ownFolder(repository), "incoming");
  const name = `objects/pack/pack-${pack.subarray(-20).toString("hex")}`;
  const apart = { fs: where.fs, gitdir: incoming, cache: {} };
  rmSync(incoming, { recursive: true, force: true });
  try {
    for (const folder of [incoming, repository.commonDir]) mkdirSync(join(folder, "objects/pack"), { recursive: true });
    writeFileSync(join(incoming, `${name}.pack`), pack);
    const { oids } = await indexPack({ ...apart, dir: incoming, filepath: `${name}.pack` });
    if (oids.length >= UNPACK_LIMIT) {
      for (const file of [`${name}.pack`, `${name}.idx`])
        renameOver(join(incoming, file), join(repository.commonDir, file));
      return;
    }
    for (const oid of oids) {
      const { type, object } = await readObject({ ...apart, oid, format: "content" });
      await writeObject({ ...where, type: type as "blob", object: object as Uint8Array, format: "content" });
    }
  } finally {
    rmSync(incoming, { recursive: true, force: true });
  }
}

/** A tree, and what in it the older tree lacks. */
async function newObjects(store: Store, tree: string, older: string | undefined): Promise<string[]> {
  const before = await store.tree(older);
  const oids = [tree];
  for (const { path, oid, type } of (await store.tree(tree)).values()) {
    const old = before.get(path);
    if (old?.oid === oid || type === "commit") continue;
    oids.push(...(type === "tree" ? await newObjects(store, oid, old?.type === "tree" ? old.oid : undefined) : [oid]));
  }
  return oids;
}

export async function push(
  store: Store,
  remote: string,
  branch: string,
  commit: string,
  tip: string | undefined,
): Promise<PushAnswer> {
  const ref = `refs/heads/${branch}`;
  const oids = new Set([commit, ...(await newObjects(store, (await store.commit(commit)).tree, tip))]);
  const { packfile = new Uint8Array() } = await packObjects({ ...store.where, oids: [...oids] });
  const connection = await Connection.open(store, remote, "git-receive-pack");
  const no = (outcome: "rejected" | "lost", what: unknown): PushAnswer =>
    pushFailure(outcome, connection.describe(what));
  try {
    const offer = await connection.discover();
    if (offer.refs.get(ref) !== commit) {
      if (offer.refs.get(ref) !== tip) return stalePush("the branch is not where the fetch found it");
      // The server moves the ref only if it still has the old id that the command names.
      const command = `${tip ?? zeroId(store.repository)} ${commit} ${ref}\0 report-status ${wanted(offer, "side-band-64k")}`;
      const answer = await connection.post(Buffer.concat([packets([command, null]), packfile]));
      const { data, said } = offer.capabilities.has("side-band-64k") ? bands(answer) : { data: answer, said: "" };
      const report = unpack(data).map((line) => line.toString().trimEnd());
      const refusal = report.find((line) => line.startsWith(`ng ${ref} `))?.slice(`ng ${ref} `.length);
      if (refusal !== undefined) return no("rejected", `${said}\n${refusal}`);
      if (!report.includes(`ok ${ref}`)) return no("lost", said || "its answer has no verdict");
    }
  } catch (error) {
    return no(error instanceof StatusError && isTurnedAway(error.status) ? "rejected" : "lost", error);
  }
  await notePushed(store, remote, branch, commit).catch(() => {});
  return { outcome: "accepted" };
}

/** Git's push moves the tracking ref too, where the clone has one. */
async function notePushed(store: Store, remote: string, branch: string, commit: string): Promise<void> {
  const refspecs = (await store.settings())
    .values(`remote.${remote}.fetch`)
    .map((refspec) => refspec.replace(/^\+/, ""));
  const tracked = ["*", branch].some((name) => refspecs.includes(`refs/heads/${name}:refs/remotes/${remote}/${name}`));
  if (tracked) setMirrorRef(store.repository, `refs/remotes/${remote}/${branch}`, commit);
}
