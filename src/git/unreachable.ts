import { fail } from "../model/errors.js";
import { pushHint } from "./push-failure.js";
import { isOutage } from "./retry.js";

export function unreachable(remote: string, detail: string): never {
  const hint = isOutage(detail)
    ? pushHint({ reason: "busy" }, remote, "")
    : "Check the network, the remote's URL and your credentials. Reads work with --offline.";
  return fail("remote-unreachable", `The remote ${remote} can't be reached: ${detail}`, hint);
}
