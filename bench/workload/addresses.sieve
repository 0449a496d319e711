# Writes the addresses of a message into folder names, so that two engines' address parsers can be compared.
require ["fileinto", "variables", "index", "relational", "comparator-i;ascii-numeric"];

if address :all :matches "From" "?*" { fileinto "from ${0}"; }
if address :localpart :matches "From" "?*" { fileinto "from-local ${0}"; }
if address :domain :matches "From" "?*" { fileinto "from-domain ${0}"; }
if address :all :matches "To" "?*" { fileinto "to ${0}"; }
if address :localpart :matches "To" "?*" { fileinto "to-local ${0}"; }
if address :domain :matches ["To", "Cc"] "*.org" { fileinto "org ${1}"; }
if address :domain :matches "Cc" "?*" { fileinto "cc-domain ${0}"; }
if address :all :matches ["Reply-To", "Sender"] "?*" { fileinto "reply ${0}"; }
if address :index 1 :last :localpart :matches "Delivered-To" "?*" { fileinto "delivered ${0}"; }
if address :count "ge" :comparator "i;ascii-numeric" "To" "2" { fileinto "several"; }
if address :count "ge" :comparator "i;ascii-numeric" ["To", "Cc"] "10" { fileinto "many"; }
