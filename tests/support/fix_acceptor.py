"""A QuickFIX acceptor with full dictionary validation, as a process: `VERSION PORT FOLDER`.

It prints each message that it accepts, and each Reject that it sends. Each line of its input is a
message to send, which it stores for a resend if the initiator is away.
"""

import json
import sys
from pathlib import Path

import quickfix

SPECS = Path(sys.prefix) / "share" / "quickfix"


def tell(kind, text=""):
    sys.stdout.write(json.dumps([kind, text]) + "\n")
    sys.stdout.flush()


class Acceptor(quickfix.Application):
    def onCreate(self, session):
        pass

    def onLogon(self, session):
        pass

    def onLogout(self, session):
        pass

    def toApp(self, message, session):
        pass

    def toAdmin(self, message, session):
        if message.getHeader().getField(35) == "3":
            tell("rejected", message.toString())

    def fromAdmin(self, message, session):
        tell("got", message.toString())
        if message.isSetField(554) and message.getField(554).startswith("wrong"):
            raise quickfix.RejectLogon(f"The password {message.getField(554)} is not right")

    def fromApp(self, message, session):
        tell("got", message.toString())
        if message.isSetField(1) and message.getField(1) == "BAD-VALUE":
            raise quickfix.IncorrectTagValue(1)
        if message.isSetField(1) and message.getField(1) == "UNSUPPORTED":
            raise quickfix.UnsupportedMessageType()


def main(version, port, folder):
    begin, transport, application = {
        "4.4": ("FIX.4.4", "FIX44.xml", "FIX44.xml"),
        "5.0SP2": ("FIXT.1.1", "FIXT11.xml", "FIX50SP2.xml"),
    }[version]
    transport, application = str(SPECS / transport), str(SPECS / application)
    Path(folder, "acceptor.cfg").write_text(
        f"[DEFAULT]\nConnectionType=acceptor\nSocketAcceptPort={port}\nAllowedRemoteAddresses=127.0.0.1\n"
        f"SocketNodelay=Y\nNonStopSession=Y\nFileStorePath={folder}\nUseDataDictionary=Y\n"
        f"DataDictionary={application}\nTransportDataDictionary={transport}\nAppDataDictionary={application}\n"
        f"[SESSION]\nBeginString={begin}\nDefaultApplVerID=FIX.5.0SP2\nSenderCompID=BROKER\nTargetCompID=DESK\n"
    )
    settings = quickfix.SessionSettings(str(Path(folder, "acceptor.cfg")))
    acceptor = quickfix.SocketAcceptor(Acceptor(), quickfix.FileStoreFactory(settings), settings)
    dictionaries = quickfix.DataDictionary(transport), quickfix.DataDictionary(application)
    session = quickfix.Session.lookupSession(quickfix.SessionID(begin, "BROKER", "DESK"))
    acceptor.start()
    tell("ready")
    for line in sys.stdin:
        session.send(
            quickfix.Message(f"8={begin}\x019=0\x01{json.loads(line)}10=000\x01", *dictionaries, False)
        )
        tell("stored")
    acceptor.stop(True)


if __name__ == "__main__":
    main(*sys.argv[1:])
