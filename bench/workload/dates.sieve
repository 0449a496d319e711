# Writes the dates of a message into folder names, so that two engines' date parsers can be compared.
require ["fileinto", "variables", "date", "index"];

if date :originalzone :matches "Date" "iso8601" "*" { fileinto "sent ${0}"; }
if date :originalzone :matches "Date" "zone" "*" { fileinto "zone ${0}"; }
if date :zone "+0000" :matches "Date" "std11" "*" { fileinto "utc ${0}"; }
if date :zone "-0930" :matches "Date" "julian" "*" { fileinto "julian ${0}"; }
if date :zone "+1200" :matches "Date" "weekday" "*" { fileinto "weekday ${0}"; }
# Pigeonhole ignores an :index that stands before the zone.
if date :zone "+0100" :index 2 :matches "Received" "date" "*" { fileinto "received ${0}"; }
if date :originalzone :index 1 :last :matches "Received" "time" "*" { fileinto "first-hop ${0}"; }
