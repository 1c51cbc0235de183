/** Gitea and Forgejo. */
import type { GitOptions } from "../git/git.js";
import { type ForgeAddress, numberInUrl } from "./address.js";
import type { Forge, ForgeReview, PullRequest } from "./forge.js";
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

interface GiteaReview {
  id: number;
  state: string;
  body: string;
  user: UserReply | null;
  /** It counts towards the branch's protection, which takes write access. */
  official: boolean;
  dismissed: boolean;
  comments_count: number;
}

interface GiteaComment {
  user: UserReply | null;
  resolver: UserReply | null;
  path: string;
  /** The line in the new file, or 0 for a comment on a removed line. */
  position: number;
  original_position: number;
  body: string;
}

interface GiteaTeam {
  permission: string;
  units_map: Record<string, string> | null;
}

/** The other states are `PENDING` and `REQUEST_REVIEW`. */
const VERDICTS: Record<string, ForgeReview["verdict"]> = {
  APPROVED: "approved",
  REQUEST_CHANGES: "changes-requested",
  COMMENT: "commented",
};

export function gitea(address: ForgeAddress, options: GitOptions): Forge {
  const [owner, repo] = address.repository.split("/");
  const client = new RestClient(address, options, { owner, repo });
  const shared = sharedCalls(client, readPull);
  return {
    ...shared,
    numberIn: (url) => numberInUrl(address, "pulls", url),
    async pullRequestsFrom(branch, state) {
      // Gitea can't list by branch. Of the closed ones, which only grow in number, the latest are enough.
      const latest = { state: "closed", sort: "recentupdate", limit: 50 };
      const open = await shared.openPullRequests();
      const closed = state === "all" ? await client.send<PullReply[]>(`GET ${REPO}/pulls`, latest) : [];
      const own = [...open, ...closed.map(readPull)].filter((pull) => pull.branch === branch && !pull.fromFork);
      return own.sort((a, b) => b.number - a.number);
    },
    reviews: (pull) => reviewsOf(client, pull),
    async canWrite(user) {
      return (await hasWritePermission(client, user).catch(unlessStatus(403, 404))) ?? isListedWriter(client, user.id);
    },
    async checks({ head: ref }) {
      type GiteaStatus = StatusReply & { status: string };
      const statuses = await client.list<GiteaStatus>(`GET ${REPO}/commits/{ref}/status`, { ref }, "statuses");
      return statuses.map((status) => checkOf(status, status.status));
    },
    async openIssues(label) {
      const query = { labels: label, state: "open", type: "issues" };
      return issuesLabelled(label, await client.list<IssueReply>(`GET ${REPO}/issues`, query));
    },
    async wasClosed(number) {
      // Unless a page is asked for, the timeline comes whole.
      const events = await client.send<{ type: string }[] | null>(`GET ${REPO}/issues/{number}/timeline`, { number });
      return events?.some(({ type }) => type === "close") === true;
    },
    async closeIssue(number) {
      await client.send(`PATCH ${REPO}/issues/{number}`, { number, state: "closed" });
    },
  };
}

/** `head.ref` stops naming the branch once that is deleted, and a draft never counts as mergeable. */
function readPull(reply: PullReply): PullRequest {
  const pull = pullRequestOf(reply);
  return { ...pull, branch: reply.head.label, mergeable: reply.draft ? undefined : pull.mergeable };
}

async function reviewsOf(client: RestClient, { number, url }: PullRequest): Promise<ForgeReview[]> {
  const reviews: ForgeReview[] = [];
  for (const review of await client.list<GiteaReview>(`GET ${REPO}/pulls/{number}/reviews`, { number })) {
    const { id, user } = review;
    const verdict = VERDICTS[review.state];
    if (!verdict || !user || review.dismissed) continue;
    const route = `GET ${REPO}/pulls/{number}/reviews/{id}/comments`;
    const comments = review.comments_count > 0 ? await client.send<GiteaComment[]>(route, { number, id }) : [];
    // Anyone's reply is filed under the review that it answers, so each author's comments are set apart.
    const authors = new Map(
      [user, ...comments.flatMap((comment) => comment.user ?? [])].map((each) => [each.id, each]),
    );
    for (const author of authors.values()) {
      const own = comments
        .filter((comment) => comment.user?.id === author.id && !comment.resolver)
        .map(({ path, position, original_position, body }) => ({
          path,
          line: position || original_position || undefined,
          text: body,
        }));
      const said = { url: `${url}#review-${id}`, author: userOf(author), comments: own };
      if (author.id === user.id) reviews.push({ ...said, verdict, text: review.body, byWriter: review.official });
      else reviews.push({ ...said, url: `${said.url}-${author.id}`, verdict: "commented", text: "" });
    }
  }
  return reviews;
}

/**
 * Only an administrator may ask for another user's permission. The possible assignees are those who may write and,
 * in an organisation, the members of teams that only read. Where there is such a team, the list doesn't tell.
 */
async function isListedWriter(client: RestClient, id: number): Promise<boolean | undefined> {
  const assignees = await client.send<UserReply[]>(`GET ${REPO}/assignees`);
  if (!assignees.some((each) => each.id === id)) return false;
  // A repository that a user owns has no teams, and answers 405.
  const teams = await client
    .send<GiteaTeam[]>(`GET ${REPO}/teams`)
    .catch((error) => unlessStatus(405)(error) ?? [])
    .catch(unlessStatus(403, 404));
  const writes = ({ permission, units_map }: GiteaTeam): boolean =>
    ["admin", "owner"].includes(permission) || ["write", "admin", "owner"].includes(units_map?.["repo.code"] ?? "");
  return teams?.every(writes) ? true : undefined;
}
