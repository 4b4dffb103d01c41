from tempdep_cli.reporting.streams import Messenger


def test_listed_notes_are_said_once_but_events_each_time(capsys):
    messenger = Messenger()
    for _ in range(2):
        messenger.notes(["sorted"])
        messenger.note("waiting")
    assert capsys.readouterr().err.splitlines() == ["Note: sorted", *["Note: waiting"] * 2]
