# Save as .gitea/workflows/codifica.yml (on Forgejo, .forgejo/workflows/codifica.yml), for a ledger with engine.land
# set to "pull-request". It completes merged tasks, relays feedback, and sets the status codifica/gate. Make that
# status required on main, and no status on the ledger's branch: it would refuse every ledger write.
#
# It expects codifica among the repository's devDependencies, and the secret CODIFICA_TOKEN: a token of a user with
# write access, with the scopes write:repository and write:issue.
name: Codifica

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

jobs:
  codifica-reconcile:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
        with:
          ref: main
          fetch-depth: 0 # the audit refuses a shallow clone
          token: ${{ secrets.CODIFICA_TOKEN }}
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - run: npm ci --include=dev --ignore-scripts
      - run: npx --no codifica reconcile --as ci
        env:
          CODIFICA_TOKEN: ${{ secrets.CODIFICA_TOKEN }}
      - if: github.event_name != 'pull_request_target'
        run: npx --no codifica audit
