"""Reads a page's form as a browser would send it."""

from lxml import html


def entry_form(page):
    [form] = html.fromstring(page.decode()).find_class("entry")
    return form


def sent_by(page):
    """Return each input's text by its name. A browser sends line breaks as CR LF."""
    sent = {}
    for element in entry_form(page).inputs:
        kind = element.get("type")
        if element.tag == "textarea":
            sent[element.name] = element.value.removeprefix("\n").replace("\n", "\r\n")
        elif element.tag == "select":
            sent[element.name] = element.value
        elif kind in ("radio", "checkbox"):
            if element.checked:
                sent[element.name] = element.get("value")
        elif kind != "file":
            sent[element.name] = element.value.replace("\n", "")
    return sent
