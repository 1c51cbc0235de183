export { request as httpRequest } from "node:http";
export { request as httpsRequest } from "node:https";
export {
  Errors,
  expandOid,
  findMergeBase,
  indexPack,
  packObjects,
  readBlob,
  readCommit,
  readObject,
  readTree,
  statusMatrix,
  writeBlob,
  writeCommit,
  writeObject,
  writeTree,
} from "isomorphic-git";
export { GitIndexManager, GitRemoteHTTP } from "isomorphic-git/managers";
