# Add to .gitlab-ci.yml.
# It expects codifica among the repository's devDependencies, so that the lock file pins its version.
#
# A branch that takes only merge requests refuses every ledger write. So if the default branch is protected, keep the
# ledger on a branch of its own (`codifica init --branch ledger`), to which developers may push.
.codifica:
  image: node:22
  variables:
    GIT_DEPTH: "0" # the audit and the gate refuse a shallow clone
  before_script:
    - npm ci --include=dev --ignore-scripts

codifica-audit:
  extends: .codifica
  rules:
    - if: $CI_PIPELINE_SOURCE == "merge_request_event"
    # A scheduled run audits the whole history, a ledger on its own branch included.
    - if: $CI_PIPELINE_SOURCE == "schedule"
    - if: $CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH
  script:
    - npx --no codifica audit

# Turn on "Pipelines must succeed". Keep the name: `reconcile` runs this job again once the gate would pass.
codifica-gate:
  extends: .codifica
  rules:
    - if: $CI_PIPELINE_SOURCE == "merge_request_event"
  script:
    - npx --no codifica gate

# For a ledger with engine.land set to "pull-request". Add a schedule, such as every ten minutes, and the protected,
# masked variable GITLAB_TOKEN: a developer's access token with the scopes api and write_repository.
codifica-reconcile:
  extends: .codifica
  resource_group: codifica-reconcile
  rules:
    - if: $GITLAB_TOKEN && $CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH
  script:
    # The job's own token can't push to the ledger's branch.
    - git remote set-url origin "$CI_SERVER_PROTOCOL://oauth2:$GITLAB_TOKEN@$CI_SERVER_FQDN/$CI_PROJECT_PATH.git"
    - npx --no codifica reconcile --as ci
