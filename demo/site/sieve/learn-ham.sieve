require ["vnd.dovecot.pipe", "copy", "imapsieve", "environment"];

# Throwing spam away does not make it ham.
if not environment :is "imap.mailbox" "Trash" {
  pipe :copy "learn" ["ham"];
}
