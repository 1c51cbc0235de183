# The settings under `engine` are an extension. An implementation without them skips this file.

- rule: halted
  name: a claim while all agents are halted
  config: &halt { engine: { halted: [{ reason: Freeze }] } }
  before: [{}]
  after:
    - &held
      state: in_progress
      owner: "agent:a"
      claimed_at: "2026-01-01T12:00:00Z"
      state_transitions: [&claim { from: todo, to: in_progress, by: "agent:a", timestamp: "2026-01-01T12:00:00Z" }]
  errors: [halted]
- {
    rule: halted,
    name: a halted agent commits code,
    config: *halt,
    actor: "agent:a",
    before: [*held],
    paths: { src/a.ts: added },
    errors: [halted],
  }
- {
    rule: halted,
    name: another agent is halted,
    config: { engine: { halted: [{ agent: "b*" }] } },
    before: [{}],
    after: [*held],
  }
- rule: halted
  name: a halted agent leaves a note with evidence
  config: *halt
  actor: agent:a
  before: [*held]
  after: [{ <<: *held, execution_notes: [{ by: "agent:a", note: Stopped }], artifacts: [{ path: assets/A/log.txt }] }]
  paths: { assets/A/log.txt: added }

- {
    rule: role-denied,
    name: a claim without the role's label,
    config: &api { engine: { agents: { "*": { labels: [api] } } } },
    before: [{}],
    after: [*held],
    errors: [role-denied],
  }
- {
    rule: role-denied,
    name: a claim that adds the label,
    config: *api,
    before: [{}],
    after: [{ <<: *held, labels: [api] }],
    errors: [role-denied],
  }
- {
    rule: role-denied,
    name: a claim with the role's label,
    config: *api,
    before: [{ labels: [web, api] }],
    after: [{ <<: *held, labels: [web, api] }],
  }
- {
    rule: role-denied,
    name: a claim of another type,
    config: { engine: { agents: { a: { types: [test] } } } },
    before: [{}],
    after: [*held],
    errors: [role-denied],
  }
- {
    rule: role-denied,
    name: a new task from a role without add,
    config: &can { engine: { agents: { a: { can: [claim, submit] } } } },
    actor: "agent:a",
    before: [],
    after: [{}],
    errors: [role-denied],
  }
- rule: role-denied
  name: a submission's note needs no note command
  config: *can
  before: [*held]
  after:
    - &submitted
      <<: *held
      state: to_be_tested
      execution_notes: [&note { by: "agent:a", summary: Made it }]
      state_transitions:
        [*claim, &submit { from: in_progress, to: to_be_tested, by: "agent:a", timestamp: "2026-01-01T12:00:00Z" }]
- rule: role-denied
  name: a message to someone outside may_message
  config: &talks { engine: { agents: { a: { may_message: [human] } } } }
  before: [*held]
  after: [{ <<: *held, messages: [{ by: "agent:a", to: "agent:b", text: Hello }] }]
  errors: [role-denied]
- {
    rule: role-denied,
    name: a message to someone in it,
    config: *talks,
    before: [*held],
    after: [{ <<: *held, messages: [{ by: "agent:a", to: human, text: Hello }] }],
  }

- {
    rule: path-locked,
    name: an agent changes a locked file,
    config: &lock { engine: { locks: [{ glob: db/** }] } },
    actor: "agent:a",
    before: [*held],
    paths: { db/a.sql: modified },
    errors: [path-locked],
  }
- {
    rule: path-locked,
    name: an agent changes a file beside it,
    config: *lock,
    actor: "agent:a",
    before: [*held],
    paths: { dbx/a.sql: modified },
  }
- {
    rule: path-locked,
    name: a human changes the locked file,
    config: *lock,
    actor: human,
    before: [*held],
    paths: { db/a.sql: modified },
  }
- rule: path-locked
  name: a claim in the files of a task in progress
  before:
    [{ allowed_paths: [src/api/**] }, &busy { id: B, state: in_progress, owner: "agent:b", allowed_paths: [src/**] }]
  after: [&narrow { <<: *held, allowed_paths: [src/api/**] }, *busy]
  errors: [path-locked]
- rule: path-locked
  name: a claim in other files
  before: [{ allowed_paths: [src/api/**] }, &apart { <<: *busy, allowed_paths: [src/web/**] }]
  after: [*narrow, *apart]

- rule: rate-limit
  name: a second claim within the hour
  config: &rate { engine: { agents: { a: { claims_per_hour: 1 } } } }
  before:
    [
      {},
      &recent {
        <<: *held,
        id: B,
        claimed_at: "2026-01-01T11:00:01Z",
        state_transitions: [{ <<: *claim, timestamp: "2026-01-01T11:00:01Z" }],
      },
    ]
  after: [*held, *recent]
  errors: [rate-limit]
- {
    rule: rate-limit,
    name: two claims in one commit,
    config: *rate,
    before: [{}, { id: B }],
    after: [*held, { <<: *held, id: B }],
    errors: [rate-limit],
  }
- {
    rule: rate-limit,
    name: the first claim left only its claimed_at,
    config: *rate,
    before: [{}, &bare { <<: *recent, state_transitions: [] }],
    after: [*held, *bare],
    errors: [rate-limit],
  }
- {
    rule: rate-limit,
    name: a squash can't show when the claim came,
    config: *rate,
    subject: "Work (#7)",
    before: [{}, *recent],
    after: [*held, *recent],
    warnings: [rate-limit],
  }
- rule: rate-limit
  name: a second claim an hour later
  config: *rate
  before:
    [
      {},
      &old {
        <<: *held,
        id: B,
        claimed_at: "2026-01-01T11:00:00Z",
        state_transitions: [{ <<: *claim, timestamp: "2026-01-01T11:00:00Z" }],
      },
    ]
  after: [*held, *old]

- rule: budget-exceeded
  name: a claim once the budget is spent
  config: { engine: { budget_usd: 5 } }
  before:
    [
      {},
      &costly {
        id: B,
        state: done,
        owner: "agent:b",
        completed_at: "2026-01-01T11:00:00Z",
        execution_notes: [{ by: "agent:b", note: Work, cost_usd: 5 }],
      },
    ]
  after: [*held, *costly]
  errors: [budget-exceeded]
- {
    rule: budget-exceeded,
    name: a cent is left,
    config: { engine: { budget_usd: 5.01 } },
    before: [{}, *costly],
    after: [*held, *costly],
  }
- {
    rule: budget-exceeded,
    name: a role's budget counts only its own cost,
    config: { engine: { agents: { "*": { budget_usd: 5 } } } },
    before: [{}, *costly],
    after: [*held, *costly],
  }

- rule: review-required
  name: a completion with no review
  config: &review { engine: { require_review: true } }
  before: [*submitted]
  after:
    [
      &done {
        <<: *submitted,
        state: done,
        state_transitions: [*claim, *submit, &complete { from: to_be_tested, to: done, by: "agent:a" }],
      },
    ]
  errors: [review-required]
- rule: review-required
  name: a completion after a pass
  config: *review
  before: [{ <<: *submitted, human_review: &pass { status: pass, recorded_at: "2026-01-01T12:00:00Z" } }]
  after: [{ <<: *done, human_review: *pass }]
- rule: review-required
  name: a pass from before the submission
  config: *review
  before: [{ <<: *submitted, human_review: &early { status: pass, recorded_at: "2026-01-01T11:00:00Z" } }]
  after: [{ <<: *done, human_review: *early }]
  errors: [review-required]
- rule: review-required
  name: a pass from before a round of work that nobody recorded
  config: *review
  before: [&again { <<: *submitted, claimed_at: "2026-01-01T12:30:00Z", human_review: { <<: *pass, submission: 1 } }]
  after: [{ <<: *again, state: done, state_transitions: [*claim, *submit, *complete] }]
  errors: [review-required]
- rule: review-required
  name: an investigation skips to_be_tested
  config: *review
  before: [{ <<: *held, type: investigate }]
  after: [{ <<: *done, type: investigate, state_transitions: [*claim, { <<: *complete, from: in_progress }] }]
  errors: [review-required]
- {
    rule: review-required,
    name: a claim at a checkpoint,
    config: &every { engine: { checkpoint_every: 1 } },
    before: [{}, *costly],
    after: [*held, *costly],
    errors: [review-required],
  }
- rule: review-required
  name: a claim after a human has looked
  config: *every
  before: [{}, &seen { <<: *costly, human_review: { status: pass, recorded_at: "2026-01-01T11:30:00Z" } }]
  after: [*held, *seen]

- rule: verify-failed
  name: a task with a check is submitted by hand
  config: &checks { engine: { checks: { unit: npm test } } }
  before: [{ <<: *held, verify: [unit] }]
  after: [{ <<: *submitted, verify: [unit] }]
  warnings: [verify-failed]
- { rule: verify-failed, name: a task with none is, config: *checks, before: [*held], after: [*submitted] }

- rule: review-outdated
  name: the pass is for another commit than the submitted one
  config: &reviewed { engine: { require_review: true } }
  actor: agent:a
  before:
    - &passed
      state: to_be_tested
      owner: "agent:a"
      human_review: &passOfOther { status: pass, submission: 1, commit: bbbbbbbb }
      state_transitions:
        - &submitA { from: in_progress, to: to_be_tested, by: "agent:a", provenance: { commit_sha: aaaaaaaa } }
  after: [&completed { <<: *passed, state: done, state_transitions: [*submitA, &completeA { from: to_be_tested, to: done, by: "agent:a" }] }]
  errors: [review-outdated]
- rule: review-outdated
  name: no review is required
  actor: agent:a
  before: [*passed]
  after: [*completed]

- rule: work-unmerged
  name: an agent completes work that records no commit
  config: { engine: { require_merge: true } }
  actor: agent:a
  before: [&submitted { state: to_be_tested, owner: "agent:a" }]
  after: [&done { state: done, owner: "agent:a", state_transitions: [*completeA] }]
  errors: [work-unmerged]
- { rule: work-unmerged, name: no merge is required, actor: "agent:a", before: [*submitted], after: [*done] }

- rule: role-denied
  name: an agent passes its own work
  config: &reviewers { engine: { agents: { "*": { can: [review] } } } }
  before: [&unreviewed { state: to_be_tested, owner: "agent:a", state_transitions: [*submitA] }]
  after: [{ <<: *unreviewed, reviews: [{ by: "agent:a", status: pass, submission: 1 }] }]
  errors: [role-denied]
- rule: role-denied
  name: a second agent passes it
  config: *reviewers
  before: [*unreviewed]
  after: [{ <<: *unreviewed, reviews: [{ by: "agent:b", status: pass, submission: 1 }] }]
- rule: role-denied
  name: an agent passes a submission that is yet to come
  config: *reviewers
  before: [*unreviewed]
  after: [{ <<: *unreviewed, reviews: [{ by: "agent:b", status: pass, submission: 2 }] }]
  errors: [role-denied]
- rule: role-denied
  name: relayed feedback says pass
  before: [*unreviewed]
  after: [{ <<: *unreviewed, reviews: [{ by: "agent:b", source: a pull request, status: pass, submission: 1 }] }]
  errors: [role-denied]

- rule: human-only
  name: an agent takes over an expired lease
  config: &leases { engine: { lease_minutes: 30 } }
  before: [{ state: in_progress, owner: "agent:b", lease_until: "2026-01-01T11:00:00Z" }]
  after:
    - &takenOver
      <<: *held
      lease_until: "2026-01-01T12:30:00Z"
      state_transitions:
        - { from: in_progress, to: todo, by: "agent:a", expired_at: "2026-01-01T11:00:00Z", timestamp: "2026-01-01T12:00:00Z" }
        - *claim
- rule: human-only
  name: an agent takes over a lease that was renewed
  config: *leases
  before: [{ state: in_progress, owner: "agent:b", lease_until: "2026-01-01T12:10:00Z" }]
  after: [*takenOver]
  errors: [human-only]
- rule: protected-field
  name: an agent gives itself a longer lease than the setting
  config: *leases
  actor: agent:a
  before: [*held]
  after: [{ <<: *held, lease_until: "2026-01-02T12:00:00Z" }]
  errors: [protected-field]
