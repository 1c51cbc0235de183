import type { JSX } from "preact";
import type { LineComment } from "../../../../src/index.js";
import { IconButton } from "../parts/pieces.js";

interface CommentListProps<Comment> {
  comments: readonly Comment[] | undefined;
  /** For comments that haven't been sent. */
  onDelete?(comment: Comment): void;
}

export function CommentList<Comment extends LineComment>({
  comments,
  onDelete,
}: CommentListProps<Comment>): JSX.Element | null {
  if (!comments?.length) return null;
  return (
    <ul class="comments" aria-label="Comments on lines">
      {comments.map((comment, index) => {
        const place = [comment.path, comment.line].filter(Boolean).join(":");
        return (
          <li key={index}>
            {onDelete && (
              <IconButton icon="close" label={`Delete the comment on ${place}`} onClick={() => onDelete(comment)} />
            )}
            <code>{place}</code>
            <p dir="auto">{comment.text}</p>
          </li>
        );
      })}
    </ul>
  );
}
