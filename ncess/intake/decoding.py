"""A codec that detects a file's encoding while the file is being streamed.

Importing this module registers the codec, so that `io.TextIOWrapper(stream, CODEC)` reads UTF-8,
Windows-1252 or UTF-16 without being told which. The library charset-normalizer does the detecting.

UTF-16 ("wide") shows in a file's first bytes. UTF-8 and Windows-1252 ("narrow") encode ASCII alike,
so the decoder passes ASCII straight through, and chooses between them at the first chunk that has
any other byte. A large file is therefore never held whole or read twice.
"""

import codecs
import math
from typing import Any

CODEC = "ncess_text"
_NARROW_ENCODINGS = ["utf_8", "cp1252"]
_WIDE_ENCODINGS = ["utf_16", "utf_16_le", "utf_16_be"]
_LONGEST_SAMPLE = 1_000_000  # the most bytes to hold back before choosing an encoding


def has_wide_characters(first_bytes: bytes) -> bool:
    """Say whether a file is in UTF-16, from its byte-order mark or its pattern of zero bytes."""
    if first_bytes.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return True
    # In UTF-16 each Latin letter has one zero byte, so about half the bytes are zero. Asking for
    # only a quarter allows for other characters. Three zeros in a row suggest binary data instead.
    has_many_zeros = first_bytes.count(0) > len(first_bytes) / 4
    return has_many_zeros and b"\0\0\0" not in first_bytes


def _detect_encoding(sample: bytes, is_wide: bool) -> str:
    """Return the name of the sample's encoding. Raises UnicodeDecodeError if none fits."""
    from charset_normalizer import from_bytes  # slow to import, and ASCII doesn't need it

    # The library discards the encodings in which the sample is invalid, and scores the rest by how
    # much the text looks like prose. A table isn't prose, so the score misleads: "°C" in UTF-8
    # would lose to its Windows-1252 misreading, "Â°C". So for narrow text only one byte is scored.
    # That makes the scores tie, and the first valid encoding in the list wins. UTF-16 is scored on
    # 512 bytes, because only the score can tell its two byte orders apart.
    match = from_bytes(
        sample,
        cp_isolation=_WIDE_ENCODINGS if is_wide else _NARROW_ENCODINGS,  # try only these
        steps=1,  # how many chunks to score
        chunk_size=512 if is_wide else 1,
        threshold=math.inf,  # never reject an encoding for a bad score
        preemptive_behaviour=False,  # ignore any encoding that the text itself declares
    ).best()
    if match is None:
        raise UnicodeDecodeError(CODEC, b"", 0, 0, "no encoding fits")
    if match.encoding == "utf_8":
        return "utf_8_sig"  # which also drops a byte-order mark
    return match.encoding


class _DetectingDecoder(codecs.IncrementalDecoder):
    """This decoder reads ASCII until it must choose an encoding, and then delegates to that."""

    def __init__(self, errors: str = "strict") -> None:
        super().__init__(errors)
        self.reset()

    def reset(self) -> None:
        """Forget what was detected, because the stream is starting again."""
        self._is_wide: bool | None = None  # None until the file's first bytes arrive
        self._held_back = b""  # bytes that are waiting for an encoding to be chosen
        self._delegate: codecs.IncrementalDecoder | None = None

    def decode(self, input: Any, final: bool = False) -> str:
        """Decode the next chunk of bytes, or return "" while holding them back to see more.

        The first chunk that isn't plain ASCII leads to an encoding being chosen for the whole rest
        of the file.
        """
        if self._delegate:
            return self._delegate.decode(input, final)
        data = self._held_back + bytes(input)
        if self._is_wide is None:
            self._is_wide = has_wide_characters(data)
        if data.isascii() and not self._is_wide:
            return data.decode("ascii")

        # The sample must end on a whole character. UTF-8 that was cut in the middle of one would
        # be valid only as Windows-1252, and be mistaken for that.
        sample = data
        if self._is_wide and len(data) % 2 == 1:
            sample = data[:-1]  # UTF-16 comes in pairs of bytes, so leave off the half pair
        # A sample whose last two bytes are ASCII can't end in the middle of a character, either in
        # UTF-8 or in UTF-16, whose units are two bytes. Otherwise wait for the next chunk, unless
        # the file has ended (`final`) or too much has been held back already.
        ends_on_a_whole_character = sample[-2:].isascii()
        if not (final or ends_on_a_whole_character or len(sample) > _LONGEST_SAMPLE):
            self._held_back = data
            return ""
        encoding = _detect_encoding(sample, self._is_wide)
        self._delegate = codecs.getincrementaldecoder(encoding)()
        return self._delegate.decode(data, final)


def _find_codec(name: str) -> codecs.CodecInfo | None:
    """Answer Python's search for a codec by name. None means that the name isn't ours."""
    if name != CODEC:
        return None
    utf_8 = codecs.lookup("utf_8")  # for the parts of a codec that reading a stream doesn't use
    return codecs.CodecInfo(
        utf_8.encode,
        utf_8.decode,
        incrementalencoder=utf_8.incrementalencoder,
        incrementaldecoder=_DetectingDecoder,
        name=CODEC,
    )


codecs.register(_find_codec)
