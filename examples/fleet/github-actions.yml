# Runs four runners, each on a machine of its own. See docs/many-machines.md.
# Save as .github/workflows/fleet.yml, or on Gitea as .gitea/workflows/fleet.yml.
# It expects codifica and your agent's program among the repository's devDependencies.
name: Codifica fleet

on:
  workflow_dispatch:

permissions:
  contents: write

jobs:
  run:
    runs-on: ubuntu-latest
    timeout-minutes: 120
    strategy:
      fail-fast: false
      matrix:
        runner: [1, 2, 3, 4]
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # merges need the history
      - run: npm ci --include=dev
      - name: Work through the ledger
        shell: bash
        env:
          # All runners share a name. The session tells their claims apart.
          CODIFICA_ACTOR: builder
          CODIFICA_SESSION: run-${{ github.run_id }}-${{ github.run_attempt }}-${{ matrix.runner }}
          RUN_ARGS: ${{ vars.CODIFICA_RUN_ARGS || '--workers 2 --merge --agent claude' }}
          ANTHROPIC_API_KEY: ${{ secrets.ANTHROPIC_API_KEY }}
        run: |
          export PATH="$PWD/node_modules/.bin:$PATH"
          read -ra args <<<"$RUN_ARGS"
          # SIGTERM makes the runner push its unfinished work. It gets one before the job's time is up, or on a cancel.
          timeout --foreground 110m codifica run "${args[@]}" &
          runner=$!
          trap 'kill -TERM "$runner"; wait "$runner"' INT TERM
          wait "$runner" || [ $? = 124 ]
