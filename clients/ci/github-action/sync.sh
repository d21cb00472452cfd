#!/usr/bin/env bash
# The last step of action.yml, which sets the variables.
set -euo pipefail

report=$(mktemp "$RUNNER_TEMP/livealloc-report.XXXXXX")
echo "report=$report" >>"$GITHUB_OUTPUT"

# GitHub withholds secrets from the pull requests of forks and of Dependabot.
skip_if_secrets_are_withheld() {
  [[ $GITHUB_EVENT_NAME == pull_request && -z $LIVEALLOC_TOKEN ]] || return 0
  [[ $HEAD_REPOSITORY != "$GITHUB_REPOSITORY" || $GITHUB_ACTOR == 'dependabot[bot]' ]] || return 0
  local notice='The plan was not checked: GitHub gives this pull request no token for livealloc.'
  echo "::warning::$notice"
  echo "$notice" | tee "$report" >>"$GITHUB_STEP_SUMMARY"
  exit 0
}

# GitHub does not enforce `required`, and a missing secret arrives as an empty text.
if [[ -z $LIVEALLOC_URL || -z $SYSTEM ]]; then
  skip_if_secrets_are_withheld
  echo "the inputs url and system are both needed" >&2
  exit 2
fi

options=()
while read -r line; do
  if [[ $line =~ ^(--[a-z-]+)[[:space:]]+(.*) ]]; then line="${BASH_REMATCH[1]}=${BASH_REMATCH[2]}"; fi
  if [[ -n $line ]]; then options+=("$line"); fi
done <<<"${OPTIONS//$'\r'/}"
options+=("--sync=$SYSTEM" "--source=$SOURCE" "--author=$GITHUB_ACTOR")
options+=("--note=$GITHUB_REF_NAME ${GITHUB_SHA:0:12} ${MESSAGE%%$'\n'*}")
case $DRY_RUN in
  false) ;;
  true) options+=(--dry-run) ;;
  auto)
    if [[ $GITHUB_EVENT_NAME != push || $GITHUB_REF != "refs/heads/$DEFAULT_BRANCH" ]]; then
      options+=(--dry-run)
    fi
    ;;
  *)
    echo "the input dry-run must be true, false or auto" >&2
    exit 2
    ;;
esac

paths=()
while read -r file; do
  if [[ -n $file ]]; then paths+=("$file"); fi
done <<<"${FILES//$'\r'/}"

# Names from the files are printed, and the runner must not obey any of them as a command.
resume=$(od -An -N16 -tx1 /dev/urandom | tr -d ' \n')
echo "::stop-commands::$resume"
status=0
{ "$RUNNER_TEMP/livealloc/bin/livealloc" import "${options[@]}" -- "${paths[@]}" >"$report"; } 2>&1 ||
  status=$?
tee -a "$GITHUB_STEP_SUMMARY" <"$report" || status=4
echo "::$resume::"
# Tried all the same: the files are checked, and a service may need no token.
if ((status == 3)); then skip_if_secrets_are_withheld; fi
exit "$status"
