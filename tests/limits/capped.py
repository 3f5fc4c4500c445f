"""Large files, and ncess in a process that is killed if it takes too much memory or time."""

import subprocess
import sys
import zipfile
from collections import deque
from io import BytesIO

import openpyxl
import pytest

# Other systems either have no such caps, or don't enforce the one on memory.
needs_caps = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's resource limits")

MEGABYTE = 1_000_000
MEMORY = 600 * MEGABYTE  # of addresses: the libraries reserve some that they never use
CPU_SECONDS = 40  # a guard against a hang, with room for a slow machine

_CAPS = """
import resource
resource.setrlimit(resource.RLIMIT_AS, ({memory}, {memory}))
resource.setrlimit(resource.RLIMIT_CPU, ({seconds}, {seconds}))
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
"""
_COMMAND = "from ncess.cli import main; main()"


def run_python(code, *arguments, folder):
    """Run some code under the caps, and return the finished process."""
    script = _CAPS.format(memory=MEMORY, seconds=CPU_SECONDS) + code
    command = [sys.executable, "-c", script, *map(str, arguments)]
    return subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8")


class Prompt:
    """Runs commands under the caps, in a folder whose store has the contract C."""

    def __init__(self, folder):
        self.folder = folder

    def file(self, name, *parts):
        """Write a file from its parts, which may be generators, and return its name."""
        with (self.folder / name).open("w", encoding="utf-8", newline="") as file:
            for part in parts:
                file.writelines([part] if isinstance(part, str) else part)
        return name

    def sparse(self, name, size):
        """Write a file of this size that takes no room on the disk, and return its name."""
        with (self.folder / name).open("wb") as file:
            file.truncate(size)
        return name

    def zip(self, name, members):
        """Write an archive whose members are each given as a sequence of bytes."""
        with zipfile.ZipFile(self.folder / name, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as out:
            for member, parts in members.items():
                with out.open(member, "w") as stream:
                    deque(map(stream.write, parts), maxlen=0)
        return name

    def workbook(self, name, rows, **parts):
        """Write a workbook whose one sheet has these rows of XML, beside any other `parts`."""
        openpyxl.Workbook().save(empty := BytesIO())
        with zipfile.ZipFile(empty) as archive:
            members = {member: [archive.read(member)] for member in archive.namelist()}
        before, after = members[_SHEET][0].split(b"</sheetData>")
        members[_SHEET] = [before, *rows, b"</sheetData>", after]
        return self.zip(name, members | {f"xl/{part}.xml": data for part, data in parts.items()})

    def accepts(self, *arguments):
        done = run_python(_COMMAND, *arguments, folder=self.folder)
        assert done.returncode == 0, done.stderr[-2000:]
        return done.stdout

    def refusal(self, *arguments):
        """Return what a command says as it refuses. One that was killed has said nothing."""
        done = run_python(_COMMAND, *arguments, folder=self.folder)
        assert done.returncode == 1, done.stderr[-2000:]
        assert done.stderr.startswith("Refused"), done.stderr[:2000]
        assert len(done.stderr.splitlines()) <= 1002
        return done.stderr


_SHEET = "xl/worksheets/sheet1.xml"


def sheet_row(*texts):
    cells = "".join(f'<c t="inlineStr"><is><t>{text}</t></is></c>' for text in texts)
    return f"<row>{cells}</row>".encode()
