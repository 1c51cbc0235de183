export { request } from "@octokit/request";
