/** GitHub's routes and replies, with the fields that matter here. Names are those of its OpenAPI description. */
const R = "/repos/{owner}/{repo}";
const NOT_FOUND = { status: 404, reply: { message: "Not Found" } };
const VERDICTS = { approved: "APPROVED", changes: "CHANGES_REQUESTED", comment: "COMMENTED", draft: "PENDING" };

const userOf = ({ id, name }) => ({ id, login: name });
const pullIn = (forge, { pull_number }) => forge.pulls.find(({ number }) => number === Number(pull_number));
const issueIn = (forge, { issue_number }) => forge.issues.find(({ number }) => number === Number(issue_number));
const statusOf = ({ id, name, state, description }) => ({ id, context: name, state, description, target_url: null });

function listed(forge, pull) {
  const label = `${pull.fork ? "stranger" : "acme"}:${pull.branch}`;
  return {
    number: pull.number,
    html_url: `${forge.url}/acme/app/pull/${pull.number}`,
    state: pull.state === "open" ? "open" : "closed",
    title: pull.title,
    body: pull.body || null,
    merged_at: pull.state === "merged" ? "2026-01-01T00:00:00Z" : null,
    head: { ref: pull.branch, label, sha: forge.headOf(pull), repo: { id: pull.fork ? 2 : 1 } },
    base: { ref: pull.base, repo: { id: 1 } },
  };
}

const whole = (forge, pull) => ({ ...listed(forge, pull), mergeable: !pull.conflicts });

function issueOf(forge, { number, title, body, labels, state }) {
  const html_url = `${forge.url}/acme/app/issues/${number}`;
  const user = userOf(forge.user("stranger"));
  return { number, html_url, title, state, body: body || null, user, labels: labels.map((name) => ({ name })) };
}

const routes = {
  [`GET ${R}/pulls`]: (forge, { query: { state = "open", head } }) => ({
    list: forge.pulls
      .filter((pull) => state === "all" || pull.state === "open")
      .map((pull) => listed(forge, pull))
      .filter((pull) => !head || pull.head.label === head)
      .reverse(),
  }),
  [`POST ${R}/pulls`](forge, { body: { head, base, title, body } }) {
    if (forge.pulls.some((pull) => pull.branch === head && pull.state === "open" && !pull.fork)) {
      const errors = [
        { resource: "PullRequest", code: "custom", message: `A pull request already exists for ${head}.` },
      ];
      return { status: 422, reply: { message: "Validation Failed", errors } };
    }
    return { status: 201, reply: whole(forge, forge.addPull({ branch: head, base, title, body })) };
  },
  [`GET ${R}/pulls/{pull_number}`]: (forge, at) =>
    pullIn(forge, at) ? { reply: whole(forge, pullIn(forge, at)) } : NOT_FOUND,
  [`PATCH ${R}/pulls/{pull_number}`]: (forge, at) => ({
    reply: whole(forge, Object.assign(pullIn(forge, at), at.body)),
  }),
  [`GET ${R}/pulls/{pull_number}/reviews`]: (forge, at) => ({
    list: pullIn(forge, at).reviews.map(({ id, user, verdict, body }) => ({
      id,
      user: userOf(user),
      state: VERDICTS[verdict],
      body,
      html_url: `${forge.url}/acme/app/pull/${at.pull_number}#pullrequestreview-${id}`,
    })),
  }),
  [`GET ${R}/pulls/{pull_number}/comments`]: (forge, at) => ({
    list: pullIn(forge, at).reviews.flatMap((review) =>
      review.comments.map(({ id, path, line, text }) => ({
        id,
        pull_request_review_id: review.id,
        user: userOf(review.user),
        path,
        line,
        original_line: line,
        body: text,
      })),
    ),
  }),
  [`GET ${R}/collaborators/{username}/permission`](forge, { username }) {
    const { writes } = forge.user(username);
    return writes === undefined ? NOT_FOUND : { reply: { permission: writes ? "write" : "read" } };
  },
  [`GET ${R}/commits/{ref}/status`]: (forge, { ref }) => ({
    list: forge.statuses.filter(({ sha, isJob }) => sha === ref && !isJob).map(statusOf),
    wrap: (statuses) => ({ sha: ref, statuses }),
  }),
  [`GET ${R}/commits/{ref}/check-runs`]: (forge, { ref }) => ({
    list: forge.statuses
      .filter(({ sha, isJob }) => sha === ref && isJob)
      .map(({ id, name, state, description }) => ({
        id,
        name,
        status: "completed",
        conclusion: state,
        html_url: `${forge.url}/acme/app/runs/${id}`,
        output: { title: description || null, summary: null },
      })),
    wrap: (check_runs) => ({ check_runs }),
  }),
  [`POST ${R}/statuses/{sha}`](forge, { sha, body: { context, state, description } }) {
    if (description.length > 140) return { status: 422, reply: { message: "description is too long" } };
    return { status: 201, reply: statusOf(forge.addStatus(sha, context, state, { description })) };
  },
  [`GET ${R}/issues`]: (forge, { query }) => ({
    list: forge.issues
      .filter(({ state, labels }) => state === query.state && labels.includes(query.labels))
      .map((issue) => ({ ...issueOf(forge, issue), ...(issue.isPull && { pull_request: { url: null } }) }))
      .reverse(),
  }),
  [`PATCH ${R}/issues/{issue_number}`]: (forge, at) => ({
    reply: issueOf(forge, Object.assign(issueIn(forge, at), at.body, { wasClosed: true })),
  }),
  [`GET ${R}/issues/{issue_number}/events`]: (forge, at) => ({
    list: issueIn(forge, at).wasClosed ? [{ event: "labeled" }, { event: "closed" }] : [{ event: "labeled" }],
  }),
  [`GET ${R}/issues/{issue_number}/comments`]: (forge, at) => ({
    list: issueIn(forge, at).comments.map((body) => ({ body })),
  }),
  [`POST ${R}/issues/{issue_number}/comments`](forge, at) {
    issueIn(forge, at).comments.push(at.body.body);
    return { status: 201, reply: at.body };
  },
};

export const GITHUB = {
  api: "/api/v3",
  repository: "acme/app",
  routes,
  isOurs: ({ owner, repo }) => owner === "acme" && repo === "app",
  unauthorized: { message: "Bad credentials" },
  nextPage: (url) => ({ link: `<${url}>; rel="next"` }),
  headRef: (number) => `refs/pull/${number}/head`,
  rateLimited: (reset) => ({
    status: 403,
    headers: { "x-ratelimit-remaining": "0", "x-ratelimit-reset": String(reset) },
    reply: { message: "API rate limit exceeded" },
  }),
};
