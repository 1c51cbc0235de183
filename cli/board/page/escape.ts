/** Shows control characters and direction marks as escapes, as the command line does, wherever the page has text. */
import { options, type VNode } from "preact";
import { inert } from "../../render/inert.js";

const TEXT_ATTRIBUTES = ["title", "aria-label", "alt", "label"];

function escaped(children: unknown): unknown {
  if (typeof children === "string") return inert(children);
  return Array.isArray(children) ? children.map(escaped) : children;
}

/** It applies to each element as it is made, so no view can forget it. What is typed in a field stays as it is. */
export function escapeAllText(): void {
  const earlier = options.vnode;
  options.vnode = (node: VNode) => {
    const props = node.props as Record<string, unknown>;
    const names = typeof node.type === "string" ? ["children", ...TEXT_ATTRIBUTES] : ["children"];
    // A text node has no type, and its text was escaped as its parent's child.
    if (node.type) for (const name of names) if (name in props) props[name] = escaped(props[name]);
    earlier?.(node);
  };
}
