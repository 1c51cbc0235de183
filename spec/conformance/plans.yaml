# parent, not_before and proposed are an extension. An implementation without them skips this file.

- rule: children-open
  name: a parent is claimed while its child is open
  before: [{}, &child { id: B, parent: A }]
  after:
    - &held
      state: in_progress
      owner: "agent:a"
      claimed_at: "2026-01-01T12:00:00Z"
      state_transitions: [{ from: todo, to: in_progress, by: "agent:a", timestamp: "2026-01-01T12:00:00Z" }]
    - *child
  errors: [children-open]
- rule: children-open
  name: its child was rejected
  before: [{}, &rejected { <<: *child, state: rejected }]
  after: [*held, *rejected]

- rule: dependency-unmet
  name: a child is claimed while its parent waits
  before: [{ parent: B }, &waiting { id: B, depends_on: [C] }, { id: C }]
  after: [{ <<: *held, parent: B }, *waiting, { id: C }]
  errors: [dependency-unmet]
- rule: dependency-cycle
  name: a parent comes to depend on its child
  actor: human
  before: [{}, *child]
  after: [{ depends_on: [B] }, *child]
  errors: [dependency-cycle]

- rule: task-deferred
  name: a claim before its time
  before: [{ not_before: "2026-01-02" }]
  after: [{ <<: *held, not_before: "2026-01-02" }]
  errors: [task-deferred]
- { rule: task-deferred, name: a claim after it, before: [{ not_before: "2026-01-01" }], after: [{ <<: *held, not_before: "2026-01-01" }] }

- rule: approval-required
  name: an agent adds a task that isn't proposed
  config: &approval { engine: { approve_agent_tasks: true } }
  actor: agent:a
  before: [{}]
  after: [{}, { id: B }]
  errors: [approval-required]
- { rule: approval-required, name: it is proposed, config: *approval, actor: "agent:a", before: [{}], after: [{}, { id: B, proposed: true }] }
- rule: protected-field
  name: an agent approves a task by claiming it
  before: [{ proposed: true }]
  after: [*held]
  errors: [protected-field]

- { rule: not-owner, name: an agent adds a child to a task that it doesn't hold, actor: "agent:a", before: [{}], after: [{}, *child], errors: [not-owner] }
- { rule: not-owner, name: it holds the task, actor: "agent:a", before: [*held], after: [*held, *child] }
- rule: protected-field
  name: an agent re-parents its task
  actor: agent:a
  before: [*held, { id: B }]
  after: [{ <<: *held, parent: B }, { id: B }]
  errors: [protected-field]

- { rule: parent-unknown, name: the parent is no task, actor: human, before: [{}], after: [{ parent: The roadmap }], warnings: [parent-unknown] }
- { rule: parent-unknown, name: the parent is a task, actor: human, before: [{}], after: [{}, *child] }
