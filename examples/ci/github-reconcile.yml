# Save as .github/workflows/codifica-reconcile.yml, for a ledger with engine.land set to "pull-request".
# It completes merged tasks, relays feedback, and sets the status codifica/gate. Make that status required on main.
# It expects codifica among the repository's devDependencies, so that the lock file pins its version.
name: Codifica reconcile

on:
  # Runs this file as main has it, so a pull request can't change its own gate. No step runs a pull request's code.
  pull_request_target:
    types: [opened, reopened, synchronize, edited, closed]
  push:
    branches: [main]
  # For reviews, failed checks and changes of the ledger, whose branch has no workflows.
  schedule:
    - cron: "*/10 * * * *"
  workflow_dispatch:

permissions:
  contents: write # the ledger's branch
  pull-requests: write
  statuses: write
  checks: read
  issues: write # only for linked issues

concurrency: codifica-reconcile

jobs:
  codifica-reconcile:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
        with:
          ref: main
          fetch-depth: 0
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - run: npm ci --include=dev --ignore-scripts
      - run: npx --no codifica reconcile --as ci
        env:
          GITHUB_TOKEN: ${{ secrets.GITHUB_TOKEN }}
