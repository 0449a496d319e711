require ["fileinto", "mailbox", "imap4flags", "variables"];

if header :matches "List-Id" "*<*.*" {
  fileinto :create "Lists/${2}";
} elsif header :contains "Subject" ["invoice", "facture"] {
  fileinto :create :flags "\\Flagged" "Reçus";
}
