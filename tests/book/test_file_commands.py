"""The options for view and format, on the commands that give a file."""

import json

BREACH = "record C BreachNotified --at 2025-11-03 --description Telemetry --attach mail.txt"


def test_a_backup_gives_its_heads_as_json(signed, command):
    (row,) = json.loads(command("backup c.backup --contract C --format json").out)["rows"]
    assert (row["contract"], row["head"]) == ("C", signed.log("C").head)


def test_an_attachment_is_found_as_it_was_known(signed, command, tmp_path):
    for text, naming in ("first", "--ref BR"), ("second", "--corrects BR --reason Wrong-mail"):
        (tmp_path / "mail.txt").write_text(text)
        command(f"{BREACH} {naming}")
    assert "2 different files" in command("attachment C mail.txt -o copy.txt", status=1).err
    command("attachment C mail.txt --known-at v2 -o copy.txt")
    assert (tmp_path / "copy.txt").read_text() == "first"
    assert signed.attachments("C", known_at=1).rows == []


def test_a_drafts_format_need_not_be_its_suffix(signed, command, tmp_path):
    command("record C BreachNotified --ref BR --at 2025-11-03 --description Telemetry")
    command("draft C BR -o letter --format html")
    assert "Notice of breach" in (tmp_path / "letter").read_text(encoding="utf-8")
