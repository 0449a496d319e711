"""Drives a mail site with Python's own LMTP and IMAP clients, and prints what it sees as JSON.

usage: mail-client.py LMTP_PORT IMAP_PORT CERTIFICATE
"""
import imaplib
import json
import re
import smtplib
import ssl
import sys

lmtp_port, imap_port, certificate = int(sys.argv[1]), int(sys.argv[2]), sys.argv[3]
ALICE, BOB = "alice@example.org", "bob@example.org"


def mail(subject, extra=""):
    return f"From: sender@example.net\r\nSubject: {subject}\r\n{extra}\r\nHello.\r\n".encode()


def ok(result):
    assert result[0] == "OK", result
    return result[1]


def login(user):
    context = ssl.create_default_context(cafile=certificate)
    context.check_hostname = False
    imap = imaplib.IMAP4("127.0.0.1", imap_port)
    imap.starttls(context)
    ok(imap.login(user, "secret"))
    return imap


def contents(user):
    imap, found = login(user), []
    for line in ok(imap.list()):
        attributes, name = re.match(r'\((.*?)\) "/" "?(.*?)"?$', line.decode()).groups()
        if "noselect" in attributes.lower() or ok(imap.select(f'"{name}"', readonly=True)) == [b"0"]:
            continue
        for item in ok(imap.fetch("1:*", "(FLAGS BODY.PEEK[HEADER.FIELDS (SUBJECT)])")):
            if isinstance(item, tuple):
                flags = sorted(flag.decode() for flag in imaplib.ParseFlags(item[0]) if flag != b"\\Recent")
                found.append(" ".join([name + ":", item[1].decode().split(":")[1].strip(), *flags]))
    return sorted(found)


def transfer(imap, command, subject, source, target):
    ok(imap.select(source))
    (uid,) = ok(imap.uid("SEARCH", "SUBJECT", subject))[0].split()
    ok(imap.uid(command, uid, target))


with smtplib.LMTP("127.0.0.1", lmtp_port, local_hostname="client.example.net") as lmtp:
    lmtp.sendmail("sender@example.net", ALICE, mail("marked", "X-Spam-Flag: YES\r\n"))
    for subject in ("invoice", "lost", "moved", "copied"):
        lmtp.sendmail("sender@example.net", ALICE, mail(subject))
    lmtp.sendmail("sender@example.net", BOB, mail("broken"))
delivered = {"alice": contents(ALICE), "bob": contents(BOB)}

imap = login(ALICE)
transfer(imap, "MOVE", "moved", "INBOX", "Junk")
transfer(imap, "COPY", "copied", "INBOX", "Junk")
ok(imap.append("Junk", None, None, mail("appended")))
transfer(imap, "MOVE", "copied", "Junk", "Trash")
transfer(imap, "MOVE", "marked", "Junk", "INBOX")
print(json.dumps({"delivered": delivered, "moved": contents(ALICE)}))
