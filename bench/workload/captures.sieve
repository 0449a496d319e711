# Writes what patterns capture into folder names, so that two engines' matching and header decoding can be compared.
require ["fileinto", "variables", "regex"];

if header :regex "Subject" "^((re|fwd?): *)*\\[([a-z0-9 -]+)\\]" { fileinto "tag ${3} after ${2}"; }
if header :regex "Subject" "([0-9]+)[^0-9]+([0-9]+)" { fileinto "numbers ${1} ${2}"; }
if header :regex "Subject" "([^ /[:cntrl:]]+) ([^ /[:cntrl:]]+)$" { fileinto "last-words ${1} ${2}"; }
if header :regex "From" "^\"?([^\"<@/[:cntrl:]]+)\"? <" { fileinto "name ${1}."; }
if header :regex "List-Id" "<([^.>]+)\\.([^>]+)>" { fileinto "list ${1} at ${2}"; }
if header :regex "Received" "\\[(([0-9]{1,3}\\.){3})([0-9]{1,3})\\]" { fileinto "relay ${1} ${2} ${3}"; }
if header :regex ["X-Mailer", "User-Agent"] "([a-z]+)[ /]v?([0-9]+(\\.[0-9]+)*)" { fileinto "mailer ${1} ${2}"; }
if header :matches "Message-ID" "<*@*.*>" { set :lower "host" "${2}"; fileinto "host ${host}"; }
