- { rule: syntax, name: an unquoted colon, before: [], after: ["- id: A\n  type: test\n  state: todo\n  owner: human\n  title: Fix: login\n"], errors: [syntax] }
- { rule: syntax, name: a quoted colon, before: [], after: [{ title: "Fix: login" }] }

- { rule: field-invalid, name: an unknown priority, before: [], after: [{ priority: urgent }], errors: [field-invalid] }
- { rule: field-invalid, name: an unknown type, before: [], after: [{ type: design }], errors: [field-invalid] }
- { rule: field-invalid, name: a custom type, config: { rules: { custom_types: [design] } }, before: [], after: [{ type: design }] }
- { rule: field-invalid, name: a fault that the base had, before: [{ priority: urgent }], after: [{ priority: urgent }, { id: B }] }

- { rule: duplicate-id, name: one id twice, before: [{}], after: [{}, { title: Another }], errors: [duplicate-id] }
- { rule: duplicate-id, name: ids are text, before: [{ id: "28" }], after: [{ id: "28" }, { id: "028" }] }

- { rule: dependency-unknown, name: no such task, before: [], after: [{ depends_on: [B] }], errors: [dependency-unknown] }
- { rule: dependency-unknown, name: a task further down, before: [], after: [{ depends_on: [B] }, { id: B }] }

- rule: dependency-cycle
  name: two tasks wait on each other
  actor: human
  before: [{ depends_on: [B] }, { id: B }]
  after: [{ depends_on: [B] }, { id: B, depends_on: [A] }]
  errors: [dependency-cycle]
- rule: dependency-cycle
  name: a diamond
  before: []
  after: [{ depends_on: [B, C] }, { id: B, depends_on: [D] }, { id: C, depends_on: [D] }, { id: D }]

- rule: unassigned-in-progress
  name: the owner is taken away
  actor: human
  before: [&held { state: in_progress, owner: "agent:a", claimed_at: "2026-01-01T10:00:00Z" }]
  after: [{ <<: *held, owner: unassigned }]
  errors: [unassigned-in-progress]
- { rule: unassigned-in-progress, name: the owner is changed, actor: human, before: [*held], after: [{ <<: *held, owner: "agent:b" }] }

- rule: reason-missing
  name: an agent removes the reason
  actor: agent:a
  before: [{ state: blocked, owner: "agent:a", blocked_reason: Legal }]
  after: [{ state: blocked, owner: "agent:a" }]
  errors: [protected-field, reason-missing]
- rule: reason-missing
  name: a human's commit message gives the reason
  actor: human
  before: [{}]
  after: [&blocked { state: blocked, state_transitions: [{ from: todo, to: blocked, by: human }] }]
  warnings: [reason-missing]
- { rule: reason-missing, name: a block with a reason, actor: human, before: [{}], after: [{ <<: *blocked, blocked_reason: Legal }] }

- rule: acceptance-missing
  name: a build task starts without criteria
  actor: agent:a
  before: [{ acceptance: [] }]
  after: [&claimed { <<: *held, acceptance: [], state_transitions: [{ from: todo, to: in_progress, by: "agent:a" }] }]
  errors: [acceptance-missing]
- { rule: acceptance-missing, name: a human's draft, actor: human, before: [], after: [{ acceptance: [] }], warnings: [acceptance-missing] }
- { rule: acceptance-missing, name: a test task needs none, actor: "agent:a", before: [{ type: test, acceptance: [] }], after: [{ <<: *claimed, type: test }] }

- rule: concurrency-limit
  name: a second claim
  config: &one { rules: { max_concurrent_tasks_per_agent: 1 } }
  actor: agent:a
  before: [{}, { <<: *held, id: B }]
  after: [{ <<: *claimed, acceptance: [It works] }, { <<: *held, id: B }]
  errors: [concurrency-limit]
- rule: concurrency-limit
  name: submitted work doesn't count
  config: *one
  actor: agent:a
  before: [{}, { <<: *held, id: B, state: to_be_tested }]
  after: [{ <<: *claimed, acceptance: [It works] }, { <<: *held, id: B, state: to_be_tested }]

- rule: agent-not-allowed
  name: a claim by an unlisted agent
  config: &onlyB { rules: { allowed_agents: [b] } }
  actor: agent:a
  before: [{}]
  after: [{ <<: *claimed, acceptance: [It works] }]
  errors: [agent-not-allowed]
- { rule: agent-not-allowed, name: its finished tasks stay, config: *onlyB, actor: human, before: [], after: [{ state: done, owner: "agent:a" }] }

- rule: stale-claim
  name: an old claim
  config: &day { rules: { stale_claim_hours: 24 } }
  actor: human
  before: []
  after: [{ <<: *held, claimed_at: "2020-01-01T00:00:00Z" }]
  warnings: [stale-claim]
- rule: stale-claim
  name: an old submission
  config: *day
  actor: human
  before: []
  after: [{ <<: *held, state: to_be_tested, claimed_at: "2020-01-01T00:00:00Z" }]

- rule: dependency-regressed
  name: a dependency of work in progress is reopened
  actor: human
  before: [{ <<: *held, depends_on: [B] }, { id: B, state: done }]
  after: [{ <<: *held, depends_on: [B] }, &reopened { id: B, state_transitions: [{ from: done, to: todo, by: human, reason: Broken }] }]
  warnings: [dependency-regressed]
- { rule: dependency-regressed, name: nobody has started, actor: human, before: [{ depends_on: [B] }, { id: B, state: done }], after: [{ depends_on: [B] }, *reopened] }

- rule: dependency-rejected
  name: open work depends on a rejected task
  actor: human
  before: [{ depends_on: [B] }, { id: B }]
  after: [{ depends_on: [B] }, &rejected { id: B, state: rejected, state_transitions: [{ from: todo, to: rejected, by: human, reason: Unwanted }] }]
  warnings: [dependency-rejected]
- rule: dependency-rejected
  name: the dependent is rejected too
  actor: human
  before: [{ state: rejected, depends_on: [B] }, { id: B }]
  after: [{ state: rejected, depends_on: [B] }, *rejected]
- rule: dependency-rejected
  name: open work is part of a rejected task
  actor: human
  before: [{ parent: B }, { id: B }]
  after: [{ parent: B }, *rejected]
  warnings: [dependency-rejected]
- rule: dependency-rejected
  name: finished work is part of a rejected task
  actor: human
  before: [{ state: done, parent: B }, { id: B }]
  after: [{ state: done, parent: B }, *rejected]

- rule: history-irregular
  name: an old task skipped its steps
  actor: human
  before: []
  after: [{ state: done, state_transitions: [{ from: todo, to: done, by: human }] }]
  warnings: [history-irregular]
- { rule: history-irregular, name: an old task has no history, actor: human, before: [], after: [{ state: done }] }

- { rule: spelling, name: a capital letter, before: [], after: [{ priority: High }], warnings: [spelling] }
- { rule: spelling, name: a key of the team's own, before: [], after: [{ sprint: "12" }] }
