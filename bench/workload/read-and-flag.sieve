# Reads every body and changes every message, without storing a copy.
require ["body", "imap4flags"];
if body :raw :contains "unsubscribe" { discard; } else { addflag "\\Flagged"; }
