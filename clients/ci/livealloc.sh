#!/bin/sh
# A livealloc client that needs only a POSIX shell and curl 7.55 or later.
set -eu
# Text is taken apart byte by byte.
LC_ALL=C

usage() {
  printf '%s\n' >&2 \
    'usage: livealloc.sh change SYSTEM OPS.json   apply a list of ops' \
    '       livealloc.sh whatif SYSTEM OPS.json   try them out; exit 1 if a limit would be missed' \
    '       livealloc.sh plan SYSTEM [REVISION]   the latest plan, or wait for a final one' \
    'Reads LIVEALLOC_URL, LIVEALLOC_TOKEN and LIVEALLOC_CA_FILE; for a change also' \
    'LIVEALLOC_AUTHOR, LIVEALLOC_NOTE and LIVEALLOC_KEY, which makes it safe to repeat.'
  exit 2
}

fail() {
  printf 'livealloc.sh: %s\n' "$2" >&2 || true
  exit "$1"
}

# Takes the first byte off $rest, into $byte and its value $code.
take_byte() {
  byte=${rest%"${rest#?}"}
  rest=${rest#?}
  code=$(($(printf '%d' "'$byte") & 255))
}

in_url() {
  rest=$1
  while [ -n "$rest" ]; do
    take_byte
    printf '%%%02X' "$code"
  done
}

# Prints `"NAME":"TEXT",` unless TEXT is empty. Cuts it after MOST bytes, between two characters.
json_field() {
  rest=$2 left=$3
  [ -n "$rest" ] || return 0
  printf '"%s":"' "$1"
  while [ -n "$rest" ]; do
    take_byte
    if [ "$left" -le 0 ] && [ $((code & 192)) -ne 128 ]; then break; fi
    left=$((left - 1))
    if [ "$code" -lt 32 ] || [ "$code" -eq 34 ] || [ "$code" -eq 92 ]; then
      printf '\\u%04x' "$code"
    else
      printf '%s' "$byte"
    fi
  done
  printf '",'
}

json_ops() {
  mark=$(printf '\357\273\277')
  printf '"ops":'
  while IFS= read -r line || [ -n "$line" ]; do
    printf '%s\n' "${line#"$mark"}"
  done <"$1"
}

is_loopback() {
  case .$1 in
    *.[Ll][Oo][Cc][Aa][Ll][Hh][Oo][Ss][Tt] | '.[::1]' | '.[::]' | '.[::ffff:127.'*) ;;
    *[!0-9.]*) return 1 ;;
    .127.* | .0.0.0.0) ;;
    *) return 1 ;;
  esac
}

# curl by itself ignores HTTP_PROXY in capitals, and sends loopback to a proxy.
choose_proxy() {
  export http_proxy="${http_proxy-${HTTP_PROXY-}}" https_proxy="${https_proxy-${HTTPS_PROXY-}}"
  export no_proxy="${no_proxy-${NO_PROXY-}}"
  unset HTTPS_PROXY NO_PROXY
  host=${1##*@}
  case $host in *']') ;; *) host=${host%:*} ;; esac
  if is_loopback "${host%.}"; then no_proxy='*'; fi
}

# The token goes in by a file descriptor, where `ps` does not show it. It has a header of its own
# too, since a proxy may take Authorization for a password.
request() {
  path=$1
  shift
  if [ -n "${LIVEALLOC_CA_FILE:-}" ]; then set -- "$@" --cacert "$LIVEALLOC_CA_FILE"; fi
  curl --disable --silent --show-error --globoff --connect-timeout 10 --max-time 330 \
    --header @/dev/fd/3 --write-out '%{http_code}' "$@" --url "$base/$path" 3<<END
Content-Type: application/json
${LIVEALLOC_TOKEN:+Livealloc-Token: $LIVEALLOC_TOKEN}
${bearer:+Authorization: Bearer $bearer}
END
}

body() {
  printf '{'
  if [ "$command" = change ]; then
    json_field author "${LIVEALLOC_AUTHOR:-}" 256
    json_field note "${LIVEALLOC_NOTE:-}" 1000
    # Two keys that were cut could become one, so the service gets to refuse a long one.
    json_field key "${LIVEALLOC_KEY:-}" 1000
  fi
  json_ops "$1"
  printf '}'
}

if [ $# -lt 2 ] || [ -z "$2" ]; then usage; fi
command=$1
url=${LIVEALLOC_URL:-http://127.0.0.1:8765}
base=${url%/}/v1/systems/$(in_url "$2")
authority=${url#*://}
authority=${authority%%/*}
choose_proxy "$authority"
bearer=${LIVEALLOC_TOKEN:-}
case $authority in *@*) bearer= ;; esac

case $command:$# in
  change:3 | whatif:3)
    if [ ! -r "$3" ] || [ -d "$3" ]; then fail 2 "cannot read $3"; fi
    route=whatif
    if [ "$command" = change ]; then route=changes; fi
    reply=$(body "$3" | request "$route" --data-binary @-) || exit 3
    ;;
  plan:2) reply=$(request allocation) || exit 3 ;;
  plan:3) reply=$(request "allocation?timeout=300&revision=$(in_url "$3")") || exit 3 ;;
  *) usage ;;
esac

answer=${reply%???}
case $reply in
  *200) printf '%s\n' "$answer" || fail 4 'cannot write to standard output' ;;
  *400 | *413) fail 2 "$answer" ;;
  *) fail 3 "$answer" ;;
esac
case $command:$answer in
  change:*'"revision":'* | *'"status":"feasible"'* | *'"status":"optimal"'*) ;;
  *'"status":"infeasible"'*) exit 1 ;;
  *) fail 3 "${authority##*@} does not answer like a livealloc service" ;;
esac
