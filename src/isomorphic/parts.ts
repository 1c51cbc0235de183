/** All of this back end that needs the library, behind one `import()`. */
export { makeCommit } from "./commit.js";
export { log, mergeBase, resolve } from "./history.js";
export { plumbing, sparsePaths } from "./plumbing.js";
export { push } from "./push.js";
export { localRefs } from "./refs.js";
export { defaultBranch, fetchBranch } from "./remote.js";
export { isMissing, Store } from "./store.js";
export { diff, listFiles, uncommitted } from "./trees.js";
