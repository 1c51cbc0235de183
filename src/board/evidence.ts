/** Evidence on its way out and in. The files under the assets folder are the only ones that the board hands out. */
import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { extname, join } from "node:path";
import type { Context } from "../ledger/context.js";
import type { LedgerRead } from "../ledger/reading.js";
import { LIMITS } from "../model/limits.js";
import { safeName } from "../model/naming.js";
import { insideRoot, isAsset } from "../model/paths.js";
import type { Upload } from "./shapes.js";

const IMAGE_TYPES: Record<string, string> = {
  ".png": "image/png",
  ".jpg": "image/jpeg",
  ".jpeg": "image/jpeg",
  ".gif": "image/gif",
  ".webp": "image/webp",
  ".avif": "image/avif",
  ".svg": "image/svg+xml",
};

export interface Evidence {
  bytes: Buffer;
  /** The media type, if it is an image. */
  image: string | undefined;
}

export function imageType(path: string): string | undefined {
  return IMAGE_TYPES[extname(path).toLowerCase()];
}

/** From the ledger's tip, or else from the checkout. Never through a symbolic link. */
export async function readEvidence(
  context: Context,
  { snapshot, tip }: LedgerRead,
  path: string,
): Promise<Evidence | undefined> {
  if (insideRoot(path) !== path || path.includes("\\") || !isAsset(snapshot.config, path)) return undefined;
  const bytes = (tip && (await context.snapshots.readAt(tip, path))) || onDisk(join(context.root, path));
  return bytes && { bytes, image: imageType(path) };
}

function onDisk(full: string): Buffer | undefined {
  try {
    const stats = statSync(full);
    const plain = stats.isFile() && realpathSync(full) === full && stats.size <= LIMITS.attachmentBytes;
    return plain ? readFileSync(full) : undefined;
  } catch {
    return undefined;
  }
}

/** Commands attach files by path, so uploads are files for as long as `work` takes. */
export async function withUploads<T>(uploads: Upload[], work: (paths?: string[]) => Promise<T>): Promise<T> {
  if (uploads.length === 0) return work();
  const folder = mkdtempSync(join(tmpdir(), "codifica-board-"));
  try {
    const paths = uploads.map(({ name, base64 }, index) => {
      mkdirSync(join(folder, String(index)));
      const path = join(folder, String(index), safeName(name.slice(-80)));
      writeFileSync(path, Buffer.from(base64, "base64"));
      return path;
    });
    return await work(paths);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
