/** The questions about refs and checkouts, answered alike for both back ends. */
import { branchLeft, checkoutsOf, knownCheckouts, operationIn, returningTo } from "./checkouts.js";
import type { CheckoutOnBranch } from "./git.js";
import { type Repository, readRef, readSymbolicRef } from "./repository.js";

/** Reads refs as the worktree with this git folder sees them. */
export interface RefReader {
  oid(gitDir: string, name: string): Promise<string | undefined>;
  /** The full name that a symbolic ref points to. */
  target(gitDir: string, name: string): Promise<string | undefined>;
}

export function fileRefs({ commonDir }: Repository): RefReader {
  return {
    oid: async (gitDir, name) => readRef({ gitDir, commonDir }, name),
    target: async (gitDir, name) => readSymbolicRef(name.startsWith("refs/") ? commonDir : gitDir, name),
  };
}

/** The part of `Git` that needs only refs. */
export abstract class RefQueries {
  abstract readonly repository: Repository;
  abstract readonly refs: RefReader;

  async ref(name: string): Promise<string | undefined> {
    return this.refs.oid(this.repository.gitDir, name);
  }

  async symbolicRef(name: string): Promise<string | undefined> {
    return this.refs.target(this.repository.gitDir, name);
  }

  async branchIn(gitDir: string): Promise<string | undefined> {
    return (await this.refs.target(gitDir, "HEAD"))?.replace(/^refs\/heads\//, "");
  }

  currentBranch(): Promise<string | undefined> {
    return this.branchIn(this.repository.gitDir);
  }

  mainWorktreeBranch(): Promise<string | undefined> {
    return this.branchIn(this.repository.commonDir).then((branch) => branch ?? branchLeft(this.repository.commonDir));
  }

  checkouts(): Promise<CheckoutOnBranch[]> {
    const checkouts = checkoutsOf(this.repository);
    return Promise.all(checkouts.map(async (each) => ({ ...each, branch: await this.branchIn(each.gitDir) })));
  }

  async isCheckedOut(branch: string): Promise<boolean> {
    for (const { gitDir } of knownCheckouts(this.repository)) if ((await this.branchIn(gitDir)) === branch) return true;
    return false;
  }

  async operationUnderWay(branch: string, gitDir = this.repository.gitDir): Promise<string | undefined> {
    return returningTo(gitDir, branch) ?? operationIn(gitDir, this.refs.oid);
  }
}
