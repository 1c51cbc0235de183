import { PATH_RULES } from "./path-rules.js";
import { PLAN_RULES } from "./plan-rules.js";
import type { PolicyRule } from "./policy/claims.js";
import { COMPLETION_RULES } from "./policy/completion-rules.js";
import { HALT_RULE } from "./policy/halt-rule.js";
import { LIMIT_RULES } from "./policy/limit-rules.js";
import { LOCK_RULE } from "./policy/lock-rule.js";
import { REVIEW_RULES } from "./policy/review-rules.js";
import { ROLE_RULE } from "./policy/role-rule.js";
import { STATE_RULES } from "./state-rules.js";
import { TASK_RULES } from "./task-rules.js";

/** The one rule table. Where a write breaks several rules, the first of them refuses it. */
export const RULES: readonly PolicyRule[] = [
  HALT_RULE,
  ...TASK_RULES,
  ...PLAN_RULES,
  ...PATH_RULES,
  ROLE_RULE,
  LOCK_RULE,
  ...LIMIT_RULES,
  ...REVIEW_RULES,
  ...COMPLETION_RULES,
  ...STATE_RULES,
];
