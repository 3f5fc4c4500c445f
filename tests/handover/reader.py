"""Reading pages as a person would: their text, links and tables; and a server to read them from."""

import re
import subprocess
import sys
from collections import Counter, deque
from contextlib import contextmanager
from html.parser import HTMLParser
from urllib.parse import urljoin

from ncess.web.app import build_application


class Read(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.links, self.figures, self.tags, self._text = [], [], Counter(), []
        self._link, self._unseen = None, False
        self.feed(html)
        self.text = " ".join("".join(self._text).split())

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.tags[tag] += 1
        self._unseen = tag == "style"
        if tag in ("a", "link", "script"):
            self._link = [attributes.get("href") or attributes["src"], ""]
            self.links.append(self._link)
        if tag == "data":
            self.figures.append(attributes["value"])
        if tag in ("td", "th", "dt", "dd", "li", "p", "h1", "h2", "title"):
            self._text.append(" ")

    def handle_endtag(self, tag):
        self._link = None if tag in ("a", "head") else self._link

    def handle_data(self, data):
        if not self._unseen:
            self._text.append(data)
        if self._link:
            self._link[1] += data

    @property
    def addresses(self):
        return [each for each, _ in self.links if not each.startswith(("#", "data:"))]

    def link(self, text):
        return next(address for address, shown in self.links if shown == text)


class Reader:
    """A store's pages, with no socket between."""

    def __init__(self, store, hosts=()):
        self.client = build_application(store._journal.location, store._clock, hosts).test_client()
        self.address = self.page = None

    def get(self, address, status=200):
        answer = self.client.get(address)
        if answer.status_code == 303:  # the test client can't follow a relative one
            answer = self.client.get(urljoin(address, answer.location))
        assert answer.status_code == status, (address, Read(answer.text).text[:600])
        return answer

    def open(self, address, status=200):
        answer = self.get(address, status)
        self.address, self.page = answer.request.full_path, Read(answer.text)
        return self.page

    def follow(self, text):
        return self.open(urljoin(self.address, self.page.link(text)))

    def download(self, text):
        return self.get(urljoin(self.address, self.page.link(text)))

    def crawl(self, start, passed_over):
        """One page of each shape of address that can be reached. Each must answer."""
        waiting, shapes = deque([start]), set()
        while waiting:
            answer = self.get(address := waiting.popleft())
            yield address
            for each in Read(answer.text).addresses if answer.mimetype == "text/html" else ():
                each = urljoin(address, each)
                shape = re.sub(r"\d+|(?<=events/)[^.?]+|=[^&]*", "", each)
                if shape not in shapes and not re.search(passed_over, each):
                    shapes.add(shape)
                    waiting.append(each)


@contextmanager
def serving(store, *flags, **options):
    """The address of the command's own server."""
    command = [sys.executable, "-m", "ncess", "serve", "--port", "0", "--store", str(store)]
    with subprocess.Popen(
        [*command, *flags], stdout=subprocess.PIPE, text=True, **options
    ) as server:
        try:
            yield re.search(r"http://\S+", server.stdout.readline())[0]
        finally:
            server.terminate()
