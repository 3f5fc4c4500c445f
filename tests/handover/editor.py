"""Filling in and sending the forms of `serve --edit` as a browser would, with no socket between.

editor = Editor(store)
editor.open("/contracts/C/new/NoteAdded")
editor.press("Check it", {"event.description": "Hi"}, {"event.attachments": [("a.txt", b"A")]})
editor.press("Record")
"""

from html.parser import HTMLParser
from io import BytesIO
from urllib.parse import urljoin

from handover.reader import Read

from ncess.web.app import build_application
from ncess.web.editing.guards import Editing

USER_HEADER = "X-Remote-User"


class Forms(HTMLParser):
    """By the text of each button of a posted form: its action, and the inputs that it sends."""

    def __init__(self, html):
        super().__init__()
        self.by_button, self._form, self._open = {}, None, None
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        if tag == "form":
            self._form = (attributes["action"], {}) if attributes.get("method") == "post" else None
        if self._form is None:
            return
        inputs, kind = self._form[1], attributes.get("type")
        if tag in ("textarea", "button", "select"):
            self._open, self._text = attributes, ""
        elif tag == "option" and (self._open["name"] not in inputs or "selected" in attributes):
            inputs[self._open["name"]] = attributes["value"]
        elif tag == "input" and (
            kind not in ("file", "radio", "checkbox") or "checked" in attributes
        ):
            inputs[attributes["name"]] = attributes.get("value", "")

    def handle_data(self, data):
        if self._open is not None:
            self._text += data

    def handle_endtag(self, tag):
        if self._form and tag == "textarea":
            self._form[1][self._open["name"]] = self._text.removeprefix("\n")
        if self._form and tag == "button":
            own = {self._open["name"]: self._open.get("value", "")} if "name" in self._open else {}
            self.by_button[self._text.strip()] = (*self._form, own)
        if tag in ("textarea", "button", "select"):
            self._open = None

    def sent_by(self, button):
        action, inputs, own = self.by_button[button]
        return action, inputs | own


class Editor:
    """One person's tab. With a `user`, the server is behind a proxy that names them."""

    def __init__(self, store, user=None, app=None):
        editing = Editing(USER_HEADER if user else None)
        self.store = store
        self.app = app or build_application(store._journal.location, store._clock, (), editing)
        self.headers = {"Origin": "http://localhost"} | ({USER_HEADER: user} if user else {})

    def colleague(self, user):
        """Another person at the same server."""
        return Editor(self.store, user, self.app)

    def open(self, address, status=200):
        return self._arrive(
            address, self.app.test_client().get(address, headers=self.headers), status
        )

    def follow(self, text, status=200):
        return self.open(urljoin(self.address, self.page.link(text)), status)

    def form(self, button):
        """The address and the inputs that a button would send."""
        action, inputs = Forms(self.html).sent_by(button)
        return urljoin(self.address, action), inputs

    def press(self, button, typed=None, files=None, status=200):
        """Type over some inputs (None unticks one), choose files by input, and press a button."""
        address, inputs = self.form(button)
        inputs = {name: text for name, text in (inputs | (typed or {})).items() if text is not None}
        return self.send(address, inputs, files, status)

    def send(self, address, inputs, files=None, status=200):
        chosen = {
            field: [(BytesIO(content), name) for name, content in own]
            for field, own in (files or {}).items()
        }
        answer = self.app.test_client().post(
            address, data=inputs | chosen, headers=self.headers, content_type="multipart/form-data"
        )
        answer.request.input_stream.close()  # a large one is a temporary file
        return self._arrive(address, answer, status)

    def _arrive(self, address, answer, status):
        if answer.status_code == 303:
            return self.open(urljoin(address, answer.location), status)
        self.address, self.html, self.page = address, answer.text, Read(answer.text)
        assert answer.status_code == status, (answer.status_code, self.page.text[:900])
        return self.page
