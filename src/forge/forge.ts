/** All that Codifica asks of GitHub, GitLab or Gitea, about one repository. */

export type ForgeKind = "github" | "gitlab" | "gitea";

export interface PullRequest {
  number: number;
  url: string;
  /** `closed` is closed without a merge. */
  state: "open" | "merged" | "closed";
  title: string;
  body: string;
  branch: string;
  /** The branch is in another repository, so its name says nothing about ours. */
  fromFork: boolean;
  /** The branch's last commit. */
  head: string;
  /** The ref under which the repository serves `head`, for a fork too. */
  headRef: string;
  base: string;
  /** Whether the forge can merge it. It is absent while the forge doesn't know. */
  mergeable?: boolean;
}

export interface PullRequestText {
  title: string;
  body: string;
}

export interface NewPullRequest extends PullRequestText {
  branch: string;
  base: string;
}

export interface ForgeUser {
  id: number;
  name: string;
}

export interface ForgeComment {
  path: string;
  line?: number;
  text: string;
}

/** What one person said of a pull request at one time. Drafts, dismissed reviews and resolved threads are left out. */
export interface ForgeReview {
  /** Its address, which no other review has. */
  url: string;
  author: ForgeUser;
  verdict: "approved" | "changes-requested" | "commented";
  text: string;
  comments: ForgeComment[];
  /** The forge has said with the review that its author may write. */
  byWriter?: boolean;
}

/** A CI job or a commit status. One that is allowed to fail counts as `other`. */
export interface ForgeCheck {
  name: string;
  state: "passed" | "failed" | "other";
  description: string;
  url?: string;
}

export interface CommitStatus {
  name: string;
  passed: boolean;
  description: string;
}

export interface ForgeIssue {
  number: number;
  url: string;
  title: string;
  body: string;
  author: string;
  labels: string[];
}

/** Each call throws `forge-unreachable` or `forge-refused`. Lists are whole, however many pages they take. */
export interface Forge {
  /** The number in the address of one of this repository's pull requests. */
  numberIn(url: string): number | undefined;
  pullRequest(number: number): Promise<PullRequest>;
  openPullRequests(): Promise<PullRequest[]>;
  /** Those from one of the repository's own branches, newest first. */
  pullRequestsFrom(branch: string, state: "open" | "all"): Promise<PullRequest[]>;
  /** One attempt. `ensurePullRequest` is safe to repeat. */
  createPullRequest(wanted: NewPullRequest): Promise<PullRequest>;
  editPullRequest(number: number, text: PullRequestText): Promise<void>;
  closePullRequest(number: number): Promise<void>;

  /** Oldest first. */
  reviews(pull: PullRequest): Promise<ForgeReview[]>;
  /** Absent where the forge won't tell the token's user. */
  canWrite(user: ForgeUser): Promise<boolean | undefined>;
  /** The latest result of each check on the pull request's head. */
  checks(pull: PullRequest): Promise<ForgeCheck[]>;
  setStatus(pull: PullRequest, status: CommitStatus): Promise<void>;

  openIssues(label: string): Promise<ForgeIssue[]>;
  issueComments(number: number): Promise<string[]>;
  /** Whether the issue has ever been closed. */
  wasClosed(number: number): Promise<boolean>;
  /** One attempt. */
  commentOnIssue(number: number, text: string): Promise<void>;
  closeIssue(number: number, why: "completed" | "not_planned"): Promise<void>;
}
