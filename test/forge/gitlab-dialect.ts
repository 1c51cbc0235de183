/** GitLab's routes and replies, with the fields that matter here. Names are those of its OpenAPI description. */
const P = "/projects/{id}";
const MR = `${P}/merge_requests/{merge_request_iid}`;
const REPOSITORY = "acme/team/app";
const NOT_FOUND = { status: 404, reply: { message: "404 Not found" } };
const VERDICTS = { approved: "approved this merge request", changes: "requested changes" };

const userOf = ({ id, name }) => ({ id, username: name });
const numbered = (items, iid) => items.find(({ number }) => number === Number(iid));
const pullIn = (forge, at) => numbered(forge.pulls, at.merge_request_iid ?? at.noteable_id);
const issueIn = (forge, at) => numbered(forge.issues, at.issue_iid ?? at.noteable_id);
const stateOf = ({ state }) => (state === "open" ? "opened" : state);

function statusOf({ id, sha, name, state, description, mayFail = false }) {
  const status = state === "failure" ? "failed" : state;
  return { id, sha, name, status, description: description || null, target_url: null, allow_failure: mayFail };
}

function listed(forge, pull) {
  return {
    iid: pull.number,
    web_url: `${forge.url}/${REPOSITORY}/-/merge_requests/${pull.number}`,
    state: stateOf(pull),
    title: pull.title,
    description: pull.body || null,
    source_branch: pull.branch,
    target_branch: pull.base,
    source_project_id: pull.fork ? 2 : 1,
    target_project_id: 1,
    sha: forge.headOf(pull),
    has_conflicts: Boolean(pull.conflicts),
  };
}

const whole = (forge, pull) => ({ ...listed(forge, pull), head_pipeline: pull.pipeline ?? null });

function threadsOf({ id, user, verdict, body, comments }) {
  const note = (fields) => ({ notes: [{ author: userOf(user), system: false, resolvable: true, ...fields }] });
  const onLine = ({ id, path, line, text }) =>
    note({ id, body: text, resolved: false, position: { new_path: path, new_line: line, old_line: null } });
  if (verdict === "draft") return [];
  return [
    ...comments.map(onLine),
    ...(body ? [note({ id: id - 0.5, body, resolvable: verdict === "changes" })] : []),
    ...(VERDICTS[verdict] ? [note({ id, body: VERDICTS[verdict], system: true, resolvable: false })] : []),
  ].map(({ notes: [first] }) => ({ notes: [{ ...first, id: first.id * 2 }] }));
}

function issueOf(forge, issue) {
  return {
    iid: issue.number,
    web_url: `${forge.url}/${REPOSITORY}/-/issues/${issue.number}`,
    title: issue.title,
    state: stateOf(issue),
    description: issue.body || null,
    author: userOf(forge.user("stranger")),
    labels: issue.labels,
    confidential: Boolean(issue.confidential),
  };
}

const routes = {
  [`GET ${P}/merge_requests`]: (forge, { query: { state = "all", source_branch } }) => ({
    list: forge.pulls
      .filter((pull) => [stateOf(pull), "all"].includes(state) && (!source_branch || pull.branch === source_branch))
      .map((pull) => listed(forge, pull))
      .reverse(),
  }),
  [`POST ${P}/merge_requests`](forge, { body: { source_branch: branch, target_branch: base, title, description } }) {
    if (forge.pulls.some((pull) => pull.branch === branch && pull.state === "open" && !pull.fork))
      return { status: 409, reply: { message: ["Another open merge request already exists for this source branch"] } };
    return { status: 201, reply: whole(forge, forge.addPull({ branch, base, title, body: description })) };
  },
  [`GET ${MR}`]: (forge, at) => (pullIn(forge, at) ? { reply: whole(forge, pullIn(forge, at)) } : NOT_FOUND),
  [`PUT ${MR}`](forge, at) {
    const { title, description: body, state_event } = at.body;
    const change = state_event === "close" ? { state: "closed" } : { title, body };
    return { reply: whole(forge, Object.assign(pullIn(forge, at), change)) };
  },
  [`GET ${P}/merge_requests/{noteable_id}/discussions`]: (forge, at) => ({
    list: pullIn(forge, at).reviews.flatMap(threadsOf),
  }),
  [`GET ${P}/members/all/{user_id}`](forge, { user_id }) {
    const { writes } = forge.users.find(({ id }) => id === Number(user_id));
    return writes === undefined ? NOT_FOUND : { reply: { access_level: writes ? 30 : 20 } };
  },
  [`GET ${P}/repository/commits/{sha}`]: (forge, { sha }) => ({
    reply: { id: sha, parent_ids: forge.pulls.find(({ pipeline }) => pipeline?.sha === sha).mergeParents },
  }),
  [`GET ${P}/repository/commits/{sha}/statuses`]: (forge, at) => ({
    list: forge.statuses.filter(({ sha }) => sha === at.sha).map(statusOf),
  }),
  [`POST ${P}/statuses/{sha}`](forge, { sha, body: { name, state, description } }) {
    const status = forge.addStatus(sha, name, state === "failed" ? "failure" : state, { description });
    return { status: 201, reply: statusOf(status) };
  },
  [`POST ${P}/jobs/{job_id}/retry`](forge, { job_id }) {
    const { sha, name } = forge.statuses.find(({ id }) => id === Number(job_id));
    return { status: 201, reply: { id: forge.addStatus(sha, name, "pending", { isJob: true }).id, name } };
  },
  [`GET ${P}/issues`]: (forge, { query }) => ({
    list: forge.issues
      .filter((issue) => stateOf(issue) === query.state && issue.labels.includes(query.labels) && !issue.isPull)
      .map((issue) => issueOf(forge, issue))
      .reverse(),
  }),
  [`PUT ${P}/issues/{issue_iid}`](forge, at) {
    if (at.body.state_event === "close") Object.assign(issueIn(forge, at), { state: "closed", wasClosed: true });
    return { reply: issueOf(forge, issueIn(forge, at)) };
  },
  [`GET ${P}/issues/{issue_iid}/resource_state_events`]: (forge, at) => ({
    list: issueIn(forge, at).wasClosed ? [{ state: "closed" }] : [],
  }),
  [`GET ${P}/issues/{noteable_id}/notes`]: (forge, at) => ({
    list: issueIn(forge, at).comments.map((body) => ({ body })),
  }),
  [`POST ${P}/issues/{noteable_id}/notes`](forge, at) {
    issueIn(forge, at).comments.push(at.body.body);
    return { status: 201, reply: at.body };
  },
};

export const GITLAB = {
  api: "/api/v4",
  repository: REPOSITORY,
  routes,
  isOurs: ({ id }) => id === encodeURIComponent(REPOSITORY),
  unauthorized: { error: "invalid_token", error_description: "Token is expired." },
  nextPage: (_, page) => ({ "x-next-page": String(page) }),
  headRef: (number) => `refs/merge-requests/${number}/head`,
  rateLimited: (reset) => ({
    status: 429,
    headers: { "ratelimit-remaining": "0", "ratelimit-reset": String(reset), "content-type": "text/plain" },
    reply: "Retry later\n",
  }),
};
