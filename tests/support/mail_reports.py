"""What a mail system answers about a message that it was given."""


def report(mail, action, address="edo@cfr.example"):
    quoted = mail.content.partition(b"\r\n\r\n")[0].decode()
    return (
        'From: MAILER-DAEMON@mx.example\nContent-Type: multipart/report; report-type=delivery-status; boundary="b"\n\n'
        "--b\nContent-Type: message/delivery-status\n\nReporting-MTA: dns; mx.example\n\n"
        f"Final-Recipient: rfc822; {address}\nAction: {action}\nStatus: 5.1.1\n\n"
        f"--b\nContent-Type: text/rfc822-headers\n\n{quoted}\n--b--\n"
    ).encode()
