/** A repository in which a known human, known agents and a forge make commits, each a little later than the last. */
import { newWorld } from "../support/world.js";

export const SETTINGS = {
  state: ["work.md", "archive/*.md"],
  rules: { stale_claim_hours: 1000, file_scope: { exclude: ["infra/**", ".env"] } },
  engine: {
    humans: ["lead@example.com"],
    agents: { a: { emails: ["a@example.com"] }, b: { emails: ["b@example.com"] } },
  },
};

export function withEngine(engine) {
  return { ...SETTINGS, engine: { ...SETTINGS.engine, ...engine } };
}

let seconds = 0;

/** The environment of a commit by `author`. A minute passes first, so that no two commits share a second. */
export function by(author, committer = author) {
  seconds += 60;
  const date = new Date(Date.now() + seconds * 1000).toISOString();
  const address = (name) => (name.includes("@") ? name : `${name}@example.com`);
  return {
    GIT_AUTHOR_EMAIL: address(author),
    GIT_COMMITTER_EMAIL: address(committer),
    GIT_AUTHOR_DATE: date,
    GIT_COMMITTER_DATE: date,
    GIT_EDITOR: "true",
  };
}

/** The same for a rebase, an amend or a cherry-pick, which keep the author. */
export function replayedBy(committer) {
  const { GIT_AUTHOR_EMAIL, GIT_AUTHOR_DATE, ...rest } = by(committer);
  return rest;
}

/** An edit of `codifica.json`, for `Repo.commit`. */
export function configure(change) {
  const edit = (text) => {
    const settings = JSON.parse(text);
    change(settings);
    return `${JSON.stringify(settings, null, 2)}\n`;
  };
  return { "codifica.json": edit };
}

export function resetClock() {
  seconds = 0;
}

export function teamRepo(tasks, settings = SETTINGS, files = {}) {
  resetClock();
  return newWorld().localLedger(tasks, settings, { "infra/prod.tf": "prod\n", "README.md": "Hello\n", ...files });
}

/** Every finding of an audit, as `code` for an error and `code?` for a warning. */
export async function found(repo, range) {
  const { findings } = await repo.as().audit({ range });
  return findings.map(({ code, severity }) => (severity === "error" ? code : `${code}?`));
}
