# A gate on branches and merge requests, and a sync on the default branch. Set these variables:
#
#   LIVEALLOC_PACKAGE       what pip installs: a wheel, or git+URL@TAG of your copy of livealloc
#   LIVEALLOC_URL           the service
#   LIVEALLOC_SYSTEM        the system that this project feeds
#   LIVEALLOC_FILES         paths or patterns, separated by spaces (default: compose.yaml)
#   LIVEALLOC_OPTIONS       further options of `livealloc import`, such as --entry web
#   LIVEALLOC_SOURCE        who declares these modules (default: the project's path)
#   LIVEALLOC_READ_TOKEN    masked
#   LIVEALLOC_WRITE_TOKEN   masked and protected

.livealloc:
  image: python:3.12
  before_script:
    - ': "${LIVEALLOC_PACKAGE:?}" "${LIVEALLOC_URL:?}" "${LIVEALLOC_SYSTEM:?}"'
    - pip install --quiet -- "$LIVEALLOC_PACKAGE"

livealloc-gate:
  extends: .livealloc
  stage: test
  rules:
    - if: $CI_COMMIT_BRANCH && $CI_COMMIT_BRANCH != $CI_DEFAULT_BRANCH
  script:
    - |
      status=0
      LIVEALLOC_TOKEN="${LIVEALLOC_READ_TOKEN:-}" livealloc import --dry-run ${LIVEALLOC_OPTIONS:-} \
        --sync="$LIVEALLOC_SYSTEM" --source="${LIVEALLOC_SOURCE:-$CI_PROJECT_PATH}" \
        -- ${LIVEALLOC_FILES:-compose.yaml} >livealloc-report.md || status=$?
      cat livealloc-report.md
      exit "$status"
  artifacts:
    when: always
    expose_as: livealloc
    paths: [livealloc-report.md]

# A merge request's pipeline decides the merge in place of its branch's, so this job must never be
# alone in one. GitLab starts no pipeline that has only `.post` jobs.
livealloc-merge-request-gate:
  extends: livealloc-gate
  stage: .post
  needs: []
  rules:
    - if: $CI_PIPELINE_SOURCE == "merge_request_event"

livealloc-sync:
  extends: .livealloc
  stage: deploy
  resource_group: livealloc
  rules:
    - if: $CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH
  script:
    - |
      LIVEALLOC_TOKEN="${LIVEALLOC_WRITE_TOKEN:-}" livealloc import ${LIVEALLOC_OPTIONS:-} \
        --sync="$LIVEALLOC_SYSTEM" --source="${LIVEALLOC_SOURCE:-$CI_PROJECT_PATH}" \
        --author="$GITLAB_USER_LOGIN" \
        --note="$CI_COMMIT_REF_NAME $CI_COMMIT_SHORT_SHA $CI_COMMIT_TITLE" \
        -- ${LIVEALLOC_FILES:-compose.yaml}
