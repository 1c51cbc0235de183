/** The page as one HTML document, the same for a served board and an exported one. */
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { Board } from "../../src/host.js";

/** How every such document starts, by which an export knows an earlier one. */
export const DOCUMENT_START = '<!doctype html>\n<html lang="en" data-generator="codifica board">\n';

const ICON =
  "data:image/svg+xml,%3Csvg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 24 24'%3E%3Crect width='24' height='24' rx='6' fill='%234f46e5'/%3E%3Cpath d='M7 7v10M12 7v5M17 7v8' stroke='white' stroke-width='2.6' stroke-linecap='round'/%3E%3C/svg%3E";

export type PageSettings = { exported: Board.ExportedBoard } | { pollSeconds: number };

export function boardDocument(boot: PageSettings): string {
  // The executable is dist/codifica.cjs, and the page lies beside it.
  const built = (name: string): string => readFileSync(join(__dirname, "board", name), "utf8");
  const hash = (text: string): string => `'sha256-${createHash("sha256").update(text).digest("base64")}'`;
  const [script, style] = [built("page.js"), built("page.css")];
  const policy = [
    "default-src 'none'",
    `script-src ${hash(script)}`,
    `style-src ${hash(style)}`,
    ...("exported" in boot ? ["img-src data:"] : ["img-src 'self' data:", "connect-src 'self'"]),
    "base-uri 'none'",
    "form-action 'none'",
  ];
  return `${DOCUMENT_START}<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy.join("; ")}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="referrer" content="same-origin">
<title>Codifica</title>
<link rel="icon" href="${ICON}">
<style>${style}</style>
</head>
<body>
<noscript>The board needs JavaScript.</noscript>
<script type="application/json" id="boot">${JSON.stringify(boot).replaceAll("<", "\\u003c")}</script>
<script>${script}</script>
</body>
</html>
`;
}
