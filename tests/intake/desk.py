"""A contract, and the register that a team keeps for it."""

import openpyxl
from support import TERMS


class Desk:
    """The contract C, and a file that is saved and appended again and again."""

    def __init__(self, store, folder):
        self.store, self.folder = store, folder
        store.append([TERMS], contract="C")

    def save(self, name, text):
        (self.folder / name).write_text(text, encoding="utf-8")
        return self.folder / name

    def csv(self, *lines, **options):
        return self.store.append_files(self.save("r.csv", "\n".join(lines)), **options)

    def book(self, sheets, dress=lambda sheet: None):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
            dress(sheet)
        book.save(self.folder / "r.xlsx")
        return self.folder / "r.xlsx"

    def sheet(self, rows, dress=lambda sheet: None):
        return self.store.append_files(self.book({"a": rows}, dress))

    def append(self, **event):
        return self.store.append([event], contract="C")

    @property
    def view(self):
        return self.store._journal.load("C").view()

    @property
    def events(self):
        return [entry.event for entry in self.view.entries[1:]]
