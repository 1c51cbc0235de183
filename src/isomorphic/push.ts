/** A push over smart HTTP. The library's own reads every tree of the repository between seeing the tip and sending. */
import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { type BranchUpdate, fetchedRef, isTurnedAway, type PushAnswer, type PushFailure } from "../git/git.js";
import { setMirrorRef } from "../git/mirror-ref.js";
import { pushedElsewhere, pushFailure, pushUnseen, stalePush } from "../git/push-failure.js";
import { redact } from "../git/redact.js";
import { fetchUrl, pushRoute, trackingRef } from "../git/remote-urls.js";
import { readRef, zeroId } from "../git/repository.js";
import { pushUntilAvailable } from "../git/retry.js";
import { cannot } from "./cannot.js";
import { type Advertisement, Connection, StatusError, wanted } from "./connection.js";
import { range } from "./history.js";
import { packObjects } from "./isomorphic.vendor.js";
import { bands, packets, unpack } from "./packets.js";
import { listRefs } from "./remote.js";
import type { Store } from "./store.js";

export async function push(
  store: Store,
  remote: string,
  updates: readonly BranchUpdate[],
  hooks: boolean,
): Promise<PushAnswer> {
  const { settings, repository, options } = store;
  if (hooks && hasPrePushHook(store)) cannot("run the pre-push hook, which a push of code must pass");
  const route = pushRoute(settings, remote, repository.top);
  const urls = [redact(route.url, options.env), redact(fetchUrl(settings, remote).url, options.env)] as const;
  if (route.leads === "elsewhere") return pushedElsewhere(...urls);
  const answer = await pushUntilAvailable(options.timeout, (timeout) =>
    pushOnce(store, remote, Connection.open(store, remote, route.url, "git-receive-pack", timeout), updates),
  );
  if (answer.outcome !== "accepted") return answer;
  if (route.leads === "unproven") {
    const seen = await listRefs(store, remote).catch(() => undefined);
    const isSeen = ({ branch, commit }: BranchUpdate): boolean => seen?.refs.get(`refs/heads/${branch}`) === commit;
    if (!updates.every(isSeen)) return pushUnseen(...urls);
  }
  for (const { branch, commit } of updates) {
    const tracking = trackingRef(settings, remote, branch);
    try {
      if (tracking) setMirrorRef(repository, tracking, commit);
    } catch {
      // The push has landed, and the next fetch by git moves the tracking ref.
    }
  }
  return answer;
}

function hasPrePushHook({ settings, repository }: Store): boolean {
  const folder = settings.get("core.hooksPath") ?? join(repository.commonDir, "hooks");
  const configured = settings.under("hook", "event").some(([, event]) => event === "pre-push");
  return configured || folder.startsWith("~") || existsSync(resolve(repository.top, folder, "pre-push"));
}

async function pushOnce(
  store: Store,
  remote: string,
  connection: Connection,
  updates: readonly BranchUpdate[],
): Promise<PushAnswer> {
  let offer: Advertisement;
  try {
    offer = await connection.discover();
  } catch (error) {
    return failureOf(connection, error, false);
  }
  const shown = ({ branch }: BranchUpdate): string | undefined => offer.refs.get(`refs/heads/${branch}`);
  const due = updates.filter((update) => shown(update) !== update.commit);
  if (due.length === 0) return { outcome: "accepted" };
  const stale = due.find((update) => shown(update) !== update.expected);
  if (stale) return stalePush(`${stale.branch} is not where the fetch found it`, stale.branch);
  if (updates.length > 1 && !offer.capabilities.has("atomic"))
    return { outcome: "rejected", reason: "no-atomic", detail: "it can't move several branches as one" };
  const capabilities = [
    wanted(offer, "report-status-v2") || "report-status",
    wanted(offer, "side-band-64k", ...(updates.length > 1 ? ["atomic"] : [])),
  ];
  // The server moves a ref only if it still has the old id that the command names.
  const commands = due.map(({ branch, commit, expected = zeroId(store.repository) }, index) => {
    const command = `${expected} ${commit} refs/heads/${branch}`;
    return index === 0 ? `${command}\0 ${capabilities.join(" ")}` : command;
  });
  const request = Buffer.concat([packets([...commands, null]), await packFor(store, remote, offer, due)]);
  try {
    const answer = await connection.post(request);
    const { data, said } = offer.capabilities.has("side-band-64k") ? bands(answer) : { data: answer, said: "" };
    const report = unpack(data).map((line) => line.toString().trimEnd());
    return answerOf(report, due, (text) => connection.describe(`${said}\n${text}`));
  } catch (error) {
    return failureOf(connection, error, true);
  }
}

function failureOf(connection: Connection, error: unknown, sent: boolean): PushFailure {
  const detail = connection.describe(error);
  const { status = 0, retryAfter } = error instanceof StatusError ? error : {};
  if (isTurnedAway(status)) return { ...pushFailure("rejected", detail, "denied"), retryAfter };
  return { ...(sent ? pushFailure("lost", detail) : pushFailure("rejected", detail, "unreachable")), retryAfter };
}

function answerOf(report: string[], due: readonly BranchUpdate[], describe: (text: string) => string): PushAnswer {
  const refusals = report.flatMap((line) => [...line.matchAll(/^ng refs\/heads\/(\S+) (.*)/g)]);
  const cause = refusals.find(([, , text = ""]) => !/atomic (push|transaction) fail/.test(text));
  const [, , text] = cause ?? refusals[0] ?? [];
  if (text !== undefined) return { ...pushFailure("rejected", describe(text)), branch: cause?.[1] };
  // A server may file a push under another ref, as a pull request (proc-receive).
  const refs = due.map(({ branch }) => `refs/heads/${branch}`);
  const other = report.map((line) => /^option refname (.*)/.exec(line)?.[1]).find((ref) => ref && !refs.includes(ref));
  if (other) return { outcome: "rejected", reason: "other", detail: `it put the commit in ${other} instead` };
  if (refs.every((ref) => report.includes(`ok ${ref}`))) return { outcome: "accepted" };
  return pushFailure("lost", describe("its answer has no verdict"));
}

/** The commits that the remote lacks, each with what it adds to its first parent. */
async function packFor(
  store: Store,
  remote: string,
  offer: Advertisement,
  updates: readonly BranchUpdate[],
): Promise<Uint8Array> {
  const oids = new Set<string>();
  for (const { commit, expected } of updates) {
    const known = expected ? await present(store, [expected]) : [];
    const exclude = known.length > 0 ? known : await sharedTips(store, remote, offer);
    for (const oid of await range(store, { include: [commit], exclude })) {
      const { tree, parent } = await store.commit(oid);
      for (const each of [oid, ...(await newObjects(store, tree, parent[0]))]) oids.add(each);
    }
  }
  return (await packObjects({ ...store.where, oids: [...oids] })).packfile ?? new Uint8Array();
}

/** Where a new branch most likely starts from: the remote's usual default branches, as they are and as last fetched. */
function sharedTips(store: Store, remote: string, { refs }: Advertisement): Promise<string[]> {
  const tips = ["main", "master"]
    .filter((name) => refs.has(`refs/heads/${name}`))
    .flatMap((name) => [refs.get(`refs/heads/${name}`), readRef(store.repository, fetchedRef(remote, name))]);
  return present(store, [...tips, readRef(store.repository, `refs/remotes/${remote}/HEAD`)]);
}

async function present(store: Store, oids: readonly (string | undefined)[]): Promise<string[]> {
  const found: string[] = [];
  for (const oid of new Set(oids)) if (oid && (await store.commit(oid).catch(() => undefined))) found.push(oid);
  return found;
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
