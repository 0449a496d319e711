# Runs for every user, before their own script.
require "fileinto";

if header :is "X-Spam-Flag" "YES" {
  fileinto "Junk";
}
