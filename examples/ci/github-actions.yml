# Save as .github/workflows/codifica.yml.
# It expects codifica among the repository's devDependencies, so that the lock file pins its version.
#
# A required check refuses every direct push, and each ledger write is one. So require these jobs only on a branch
# that doesn't hold the ledger (`codifica init --branch ledger`), and never on the ledger's own.
name: Codifica

on:
  pull_request:
  merge_group:
  push:
    branches: [main]
  # A scheduled run audits the whole history, a ledger on its own branch included.
  schedule:
    - cron: "17 4 * * *"

permissions:
  contents: read

jobs:
  codifica-audit:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # the audit refuses a shallow clone
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - run: npm ci --include=dev
      - run: npx --no codifica audit --format github

  # May this branch merge? Run the job again after a review. With github-reconcile.yml, remove it: the status
  # codifica/gate gives the same answer, and follows the ledger by itself.
  codifica-gate:
    if: github.event_name == 'pull_request'
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - run: npm ci --include=dev
      - run: npx --no codifica gate --format github
