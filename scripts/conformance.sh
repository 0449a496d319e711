#!/usr/bin/env bash
# conformance.sh FOLDER: runs Pigeonhole's test files, which are not part of this project, through the built command.
# FOLDER holds tests/, and two lists of files in it: behaviour.txt and wording.txt.
set -euo pipefail
tamis=$(cd "$(dirname "$0")/.." && pwd)/dist/tamis.cjs
cd "$1/tests"
as_pigeonhole=(-o 'sieve_variables_string_comparator=i;octet')
summary() { grep -v '^ok '; }

echo "Behaviour, with Pigeonhole's default comparator for \"string\":"
xargs -a ../behaviour.txt node "$tamis" svtest "${as_pigeonhole[@]}" | summary

echo 'Scripts that must be refused:'
xargs -a ../wording.txt node "$tamis" svtest --ignore-wording "${as_pigeonhole[@]}" | summary

# These three expect "string" to tell case apart, against RFC 5228 §2.7.3; see docs/language.md.
echo 'Behaviour, with the default settings:'
diff <(xargs -a ../behaviour.txt node "$tamis" svtest | sed -n 's/^not ok [0-9]* - //p') - <<'KNOWN'
extensions/encoded-character.svtest: HEX equality one
extensions/encoded-character.svtest: HEX equality one middle
extensions/variables/basic.svtest: Basic assignment
KNOWN
echo 'only the three tests that contradict the RFC fail'
