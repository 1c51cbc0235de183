/** What passes between a caller and any command: input going in, and errors coming out. */
import { CodificaError, fail } from "../model/errors.js";
import { validateInput } from "../operations/input.js";
import type { Command } from "./command.js";

/** What any command's input may have. */
export interface Call {
  id?: string;
  dryRun?: boolean;
  signal?: AbortSignal;
}

const FILE_HINTS: Record<string, string> = {
  EROFS: "It is on a read-only file system. In an agent's sandbox, add it to the writable folders.",
  EACCES: "Check its owner and permissions. In an agent's sandbox, add it to the writable folders.",
};

/** Whatever was thrown, as the one error that callers see. */
export function asCodificaError(error: unknown): CodificaError {
  if (error instanceof CodificaError) return error;
  const { message = String(error), syscall, code = "" } = (error ?? {}) as NodeJS.ErrnoException;
  const wrapped = syscall
    ? new CodificaError({
        code: "git-failed",
        message: `A file can't be used: ${message}`,
        hint: FILE_HINTS[code] ?? "Check the disk's free space and the file's permissions.",
      })
    : new CodificaError({
        code: "internal",
        message: `Something went wrong inside codifica: ${message}`,
        hint: "Please report this. CODIFICA_DEBUG=1 prints where.",
      });
  wrapped.cause = error;
  return wrapped;
}

/** `signal` is for the library only, so it is validated apart from the fields. */
export function readInput(name: string, { fields, waits }: Pick<Command, "fields" | "waits">, input: unknown): Call {
  const signal = waits ? (input as Call).signal : undefined;
  if (signal === undefined) return validateInput(name, fields, input);
  if (!(signal instanceof AbortSignal))
    fail("usage", "signal must be an AbortSignal.", "Take it from an AbortController.");
  return { ...validateInput(name, fields, { ...(input as Call), signal: undefined }), signal };
}
