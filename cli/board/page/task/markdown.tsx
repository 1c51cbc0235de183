/** Markdown that agents wrote. HTML in it stays text, and nothing loads from outside the assets folder. */

import type { Element, Root as Html } from "hast";
import type { Nodes as Markup } from "mdast";
import type { JSX } from "preact";
import { useMemo } from "preact/hooks";
import rehypeSanitize from "rehype-sanitize";
import rehypeStringify from "rehype-stringify";
import { remark } from "remark";
import remarkGfm from "remark-gfm";
import remarkRehype from "remark-rehype";
import { unified } from "unified";
import { inert } from "../../../render/inert.js";
import { usePage } from "../context.js";
import { evidenceUrl } from "../ledger.js";
import { isWebLink } from "../words.js";

/** The parser's time grows faster than some texts do, and a pasted log reads best as it is. */
const MOST_CHARACTERS = 20_000;

const reader = remark().use(remarkGfm);
const cleaner = unified().use(remarkRehype).use(rehypeSanitize);
const writer = unified().use(rehypeStringify);

export function Markdown({ text }: { text: string }): JSX.Element {
  const { assets } = usePage().overview;
  const html = useMemo(() => toHtml(text, assets), [text, assets]);
  if (html === undefined) return <pre class="prose">{text}</pre>;
  return <div class="prose" dir="auto" dangerouslySetInnerHTML={{ __html: html }} />;
}

export function points(items: readonly string[]): JSX.Element[] {
  return items.map((item, index) => (
    <div key={index} class="point">
      <Markdown text={item} />
    </div>
  ));
}

function toHtml(text: string, assets: string): string | undefined {
  if (text.length > MOST_CHARACTERS) return undefined;
  try {
    const markup = reader.parse(text);
    keepHtmlAsText(markup);
    const html = cleaner.runSync(markup) as Html;
    redirect(html, assets);
    return inert(writer.stringify(html));
  } catch {
    // Quotes or lists nested thousands deep.
    return undefined;
  }
}

function keepHtmlAsText(node: Markup): void {
  if (node.type === "html") Object.assign(node, { type: "text" });
  if ("children" in node) for (const child of node.children) keepHtmlAsText(child);
}

/** The address of a file of evidence, which the ledger names by its path from the root. */
export function evidenceAt(path: string, assets: string): string | undefined {
  const inside = path.replace(/^(\.{0,2}\/)+/, "");
  return inside.startsWith(`${assets}/`) && !inside.split("/").includes("..") ? evidenceUrl(inside) : undefined;
}

function decoded(address: string): string {
  try {
    return decodeURIComponent(address);
  } catch {
    return address;
  }
}

/** An image from elsewhere becomes a link to it, and a link that leads nowhere here becomes text. */
function redirect(parent: Html | Element, assets: string): void {
  for (const node of parent.children) {
    if (node.type !== "element") continue;
    redirect(node, assets);
    if (node.tagName !== "a" && node.tagName !== "img") continue;
    const { href, src, alt } = node.properties;
    const address = String(href ?? src ?? "");
    const evidence = evidenceAt(decoded(address), assets);
    if (node.tagName === "img" && evidence) node.properties = { src: evidence, alt };
    else {
      if (node.tagName === "img") node.children = [{ type: "text", value: String(alt || address) }];
      const target = isWebLink(address) || address.startsWith("mailto:") ? address : evidence;
      node.tagName = target ? "a" : "span";
      node.properties = target ? { href: target, target: "_blank", rel: ["noreferrer"] } : {};
    }
  }
}
