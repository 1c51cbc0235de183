/** GitLab, whose pull requests are called merge requests. */
import type { GitOptions } from "../git/git.js";
import { type ForgeAddress, numberInUrl } from "./address.js";
import type { CommitStatus, Forge, ForgeCheck, ForgeReview, PullRequest } from "./forge.js";
import { unlessStatus } from "./forge-error.js";
import { RestClient } from "./rest-client.js";

const PROJECT = "/projects/{id}";
const REQUEST = `${PROJECT}/merge_requests/{number}`;
const ISSUE = `${PROJECT}/issues/{number}`;
/** The lowest access level that may push. */
const DEVELOPER = 30;

interface GitLabUser {
  id: number;
  username: string;
}

interface GitLabPipeline {
  id: number;
  sha: string;
  ref: string;
}

interface GitLabRequest {
  iid: number;
  web_url: string;
  state: string;
  title: string;
  description: string | null;
  source_branch: string;
  target_branch: string;
  source_project_id: number | null;
  target_project_id: number;
  sha: string;
  has_conflicts?: boolean;
  head_pipeline?: GitLabPipeline | null;
}

interface GitLabNote {
  id: number;
  body: string;
  author: GitLabUser;
  system: boolean;
  resolvable: boolean;
  resolved?: boolean;
  /** An internal note is for members only, and the ledger may be public. */
  internal?: boolean;
  position?: { new_path?: string; new_line?: number | null; old_line?: number | null } | null;
}

interface GitLabStatus {
  id: number;
  name: string;
  status: string;
  description: string | null;
  target_url: string | null;
  allow_failure: boolean;
}

interface GitLabIssue {
  iid: number;
  web_url: string;
  title: string;
  description: string | null;
  author: GitLabUser;
  labels: string[];
  confidential: boolean;
}

/** GitLab records a verdict as a system note with one of these texts. */
const VERDICTS = new Map<string, ForgeReview["verdict"]>([
  ["approved this merge request", "approved"],
  ["requested changes", "changes-requested"],
]);

export function gitLab(address: ForgeAddress, options: GitOptions): Forge {
  const client = new RestClient(address, options, { id: address.repository });
  const listRequests = async (query: Record<string, string>): Promise<PullRequest[]> =>
    (await client.list<GitLabRequest>(`GET ${PROJECT}/merge_requests`, query)).map(readRequest);
  return {
    numberIn: (url) => numberInUrl(address, "-/merge_requests", url),
    pullRequest: async (number) => readRequest(await client.send(`GET ${REQUEST}`, { number })),
    openPullRequests: () => listRequests({ state: "opened" }),
    async pullRequestsFrom(branch, state) {
      const pulls = await listRequests({ source_branch: branch, state: state === "open" ? "opened" : "all" });
      return pulls.filter((pull) => pull.branch === branch && !pull.fromFork);
    },
    async createPullRequest({ branch, base, title, body }) {
      const wanted = { source_branch: branch, target_branch: base, title, description: body };
      return readRequest(await client.send(`POST ${PROJECT}/merge_requests`, wanted));
    },
    async editPullRequest(number, { title, body }) {
      await client.send(`PUT ${REQUEST}`, { number, title, description: body });
    },
    async closePullRequest(number) {
      await client.send(`PUT ${REQUEST}`, { number, state_event: "close" });
    },
    reviews: (pull) => reviewsOf(client, pull),
    async canWrite({ id: user }) {
      const route = `GET ${PROJECT}/members/all/{user}`;
      const member = await client.send<{ access_level: number }>(route, { user }).catch(unlessStatus(404));
      return (member?.access_level ?? 0) >= DEVELOPER;
    },
    async checks(pull) {
      const statuses = await statusesOf(client, pull, await pipelineOf(client, pull));
      return statuses.map((status) => readStatus(address, status));
    },
    setStatus: (pull, status) => setStatus(client, pull, status),
    async openIssues(label) {
      const issues = await client.list<GitLabIssue>(`GET ${PROJECT}/issues`, { labels: label, state: "opened" });
      // `None` and `Any` are words of GitLab's own, and a confidential issue must not reach a ledger that others read.
      return issues
        .filter(({ labels, confidential }) => labels.includes(label) && !confidential)
        .map(({ iid, web_url, title, description, author, labels }) => ({
          number: iid,
          url: web_url,
          title,
          body: description ?? "",
          author: author.username,
          labels,
        }));
    },
    async issueComments(number) {
      return (await client.list<GitLabNote>(`GET ${ISSUE}/notes`, { number })).map(({ body }) => body);
    },
    async commentOnIssue(number, body) {
      await client.send(`POST ${ISSUE}/notes`, { number, body });
    },
    async wasClosed(number) {
      const events = await client.list<{ state: string }>(`GET ${ISSUE}/resource_state_events`, { number });
      return events.some(({ state }) => state === "closed");
    },
    async closeIssue(number) {
      await client.send(`PUT ${ISSUE}`, { number, state_event: "close" });
    },
  };
}

function readRequest(reply: GitLabRequest): PullRequest {
  return {
    number: reply.iid,
    url: reply.web_url,
    // A request is `locked` while it is being merged.
    state: reply.state === "merged" || reply.state === "closed" ? reply.state : "open",
    title: reply.title,
    body: reply.description ?? "",
    branch: reply.source_branch,
    fromFork: reply.source_project_id !== reply.target_project_id,
    head: reply.sha,
    headRef: `refs/merge-requests/${reply.iid}/head`,
    base: reply.target_branch,
    // No conflicts are reported while GitLab is still looking for them.
    mergeable: reply.has_conflicts ? false : undefined,
  };
}

/** GitLab has no review as one thing. Each verdict, and each note of an open thread, stands for one. */
async function reviewsOf(client: RestClient, { number, url }: PullRequest): Promise<ForgeReview[]> {
  const threads = await client.list<{ notes: GitLabNote[] }>(`GET ${REQUEST}/discussions`, { number });
  const notes = threads.flatMap((thread) => thread.notes).sort((a, b) => a.id - b.id);
  return notes.flatMap((note): ForgeReview | [] => {
    const said = { url: `${url}#note_${note.id}`, author: { id: note.author.id, name: note.author.username } };
    const verdict = note.system ? VERDICTS.get(note.body) : undefined;
    if (verdict) return { ...said, verdict, text: "", comments: [] };
    if (note.system || note.internal || !note.resolvable || note.resolved) return [];
    const { new_path: path, new_line, old_line } = note.position ?? {};
    // An open thread on no line holds up the merge as a request for changes does.
    if (!path) return { ...said, verdict: "changes-requested", text: note.body, comments: [] };
    const comment = { path, line: new_line ?? old_line ?? undefined, text: note.body };
    return { ...said, verdict: "commented", text: "", comments: [comment] };
  });
}

/** The request's pipeline, if it is for the present head: on that commit, or on its merge with the target. */
async function pipelineOf(client: RestClient, { number, head }: PullRequest): Promise<GitLabPipeline | undefined> {
  const { head_pipeline: pipeline } = await client.send<GitLabRequest>(`GET ${REQUEST}`, { number });
  if (!pipeline || pipeline.sha === head) return pipeline ?? undefined;
  if (!pipeline.ref.startsWith("refs/merge-requests/")) return undefined;
  const route = `GET ${PROJECT}/repository/commits/{sha}`;
  const commit = await client.send<{ parent_ids: string[] }>(route, { sha: pipeline.sha }).catch(unlessStatus(404));
  return commit?.parent_ids[1] === head ? pipeline : undefined;
}

/** A commit may have run in several pipelines. Of each name, the latest result counts. */
async function statusesOf(
  client: RestClient,
  { head }: PullRequest,
  pipeline?: GitLabPipeline,
): Promise<GitLabStatus[]> {
  const route = `GET ${PROJECT}/repository/commits/{sha}/statuses`;
  const statuses = await client.list<GitLabStatus>(route, { sha: pipeline?.sha ?? head, pipeline_id: pipeline?.id });
  return [...new Map(statuses.sort((a, b) => a.id - b.id).map((status) => [status.name, status])).values()];
}

function readStatus({ server, repository }: ForgeAddress, status: GitLabStatus): ForgeCheck {
  const hasFailed = status.status === "failed" && !status.allow_failure;
  const otherwise = hasFailed ? "failed" : "other";
  return {
    name: status.name,
    state: status.status === "success" ? "passed" : otherwise,
    description: status.description ?? "",
    url: status.target_url ?? `${server}/${repository}/-/jobs/${status.id}`,
  };
}

/** GitLab requires a whole pipeline, not one status. So a failed job `a-b` is run again when the status `a/b` passes. */
async function setStatus(client: RestClient, pull: PullRequest, status: CommitStatus): Promise<void> {
  const { name, passed, description } = status;
  const pipeline = await pipelineOf(client, pull);
  const jobs = passed && pipeline ? await statusesOf(client, pull, pipeline) : [];
  const job = jobs.find((each) => each.name === name.replace("/", "-") && each.status === "failed");
  if (job) await client.send(`POST ${PROJECT}/jobs/{job}/retry`, { job: job.id });
  const place = pipeline ? { sha: pipeline.sha, pipeline_id: pipeline.id } : { sha: pull.head, ref: pull.branch };
  const state = passed ? "success" : "failed";
  await client.send(`POST ${PROJECT}/statuses/{sha}`, { ...place, name, state, description });
}
