/** GitHub and GitHub Enterprise. */
import type { GitOptions } from "../git/git.js";
import { type ForgeAddress, numberInUrl } from "./address.js";
import type { Forge, ForgeCheck, ForgeReview, PullRequest } from "./forge.js";
import { unlessStatus } from "./forge-error.js";
import {
  checkOf,
  hasWritePermission,
  type IssueReply,
  issuesLabelled,
  type PullReply,
  pullRequestOf,
  REPO,
  type StatusReply,
  sharedCalls,
  type UserReply,
  userOf,
} from "./github-style.js";
import { RestClient } from "./rest-client.js";

interface GitHubReview {
  id: number;
  html_url: string;
  state: string;
  body: string;
  user: UserReply | null;
}

interface GitHubComment {
  pull_request_review_id: number | null;
  user: UserReply | null;
  path: string;
  line?: number | null;
  original_line?: number | null;
  body: string;
}

interface GitHubCheckRun {
  name: string;
  conclusion: string | null;
  html_url: string | null;
  output: { title: string | null; summary: string | null };
}

/** The other states are `PENDING` and `DISMISSED`. */
const VERDICTS: Record<string, ForgeReview["verdict"]> = {
  APPROVED: "approved",
  CHANGES_REQUESTED: "changes-requested",
  COMMENTED: "commented",
};

const CONCLUSIONS: Record<string, ForgeCheck["state"]> = { success: "passed", failure: "failed", timed_out: "failed" };

export function gitHub(address: ForgeAddress, options: GitOptions): Forge {
  const [owner, repo] = address.repository.split("/");
  const client = new RestClient(address, options, { owner, repo });
  return {
    ...sharedCalls(client, pullRequestOf),
    numberIn: (url) => numberInUrl(address, "pull", url),
    async pullRequestsFrom(branch, state) {
      const replies = await client.list<PullReply>(`GET ${REPO}/pulls`, { head: `${owner}:${branch}`, state });
      return replies.map(pullRequestOf).filter((pull) => pull.branch === branch && !pull.fromFork);
    },
    reviews: (pull) => reviewsOf(client, pull),
    canWrite: async (user) => (await hasWritePermission(client, user).catch(unlessStatus(404))) ?? false,
    checks: (pull) => checksOf(client, pull),
    async openIssues(label) {
      return issuesLabelled(
        label,
        await client.list<IssueReply>(`GET ${REPO}/issues`, { labels: label, state: "open" }),
      );
    },
    async wasClosed(number) {
      const events = await client.list<{ event: string }>(`GET ${REPO}/issues/{number}/events`, { number });
      return events.some(({ event }) => event === "closed");
    },
    async closeIssue(number, why) {
      await client.send(`PATCH ${REPO}/issues/{number}`, { number, state: "closed", state_reason: why });
    },
  };
}

async function reviewsOf(client: RestClient, { number }: PullRequest): Promise<ForgeReview[]> {
  const reviews = await client.list<GitHubReview>(`GET ${REPO}/pulls/{number}/reviews`, { number });
  if (reviews.length === 0) return [];
  const comments = await client.list<GitHubComment>(`GET ${REPO}/pulls/{number}/comments`, { number });
  return reviews.flatMap(({ id, html_url: url, state, body, user }) => {
    const verdict = VERDICTS[state];
    if (!verdict || !user) return [];
    const own = comments
      .filter((comment) => comment.pull_request_review_id === id && comment.user?.id === user.id)
      .map(({ path, line, original_line, body: text }) => ({ path, line: line ?? original_line ?? undefined, text }));
    return { url, author: userOf(user), verdict, text: body, comments: own };
  });
}

async function checksOf(client: RestClient, { head: ref }: PullRequest): Promise<ForgeCheck[]> {
  type GitHubStatus = StatusReply & { state: string };
  const statuses = await client.list<GitHubStatus>(`GET ${REPO}/commits/{ref}/status`, { ref }, "statuses");
  // A fine-grained personal token can't be given the right to read check runs in a private repository.
  const runs = await client
    .list<GitHubCheckRun>(`GET ${REPO}/commits/{ref}/check-runs`, { ref }, "check_runs")
    .catch(unlessStatus(403));
  return [
    ...statuses.map((status) => checkOf(status, status.state)),
    ...(runs ?? []).map(({ name, conclusion, html_url: url, output }) => ({
      name,
      state: CONCLUSIONS[conclusion ?? ""] ?? "other",
      description: [output.title, output.summary].filter(Boolean).join("\n"),
      url: url ?? undefined,
    })),
  ];
}
