"""A codec that asks charset-normalizer for a file's encoding, as the file is streamed.

The encodings that ncess reads agree about ASCII. So the question waits for the first bytes on
which they differ, wherever those stand, and a large file is never held whole or read twice.
"""

import codecs
import math
from typing import Any

CODEC = "ncess_text"
_NARROW_ENCODINGS = ["utf_8", "cp1252"]
_WIDE_ENCODINGS = ["utf_16", "utf_16_le", "utf_16_be"]
_LONGEST_SAMPLE = 1_000_000


def has_wide_characters(start: bytes) -> bool:
    """Say whether a file's zero bytes are those of UTF-16, in which each letter has one."""
    has_mark = start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return has_mark or (start.count(0) > len(start) / 4 and b"\0\0\0" not in start)


def _encoding(sample: bytes, is_wide: bool) -> str:
    from charset_normalizer import from_bytes  # most files are ASCII, and needn't wait for it

    # The library scores how much each decoding looks like prose, which a table doesn't. Scored,
    # "°C" in UTF-8 loses to "Â°C", so only the order of UTF-16's bytes is left to the score.
    match = from_bytes(
        sample,
        cp_isolation=_WIDE_ENCODINGS if is_wide else _NARROW_ENCODINGS,
        steps=1,
        chunk_size=512 if is_wide else 1,
        threshold=math.inf,
        preemptive_behaviour=False,
    ).best()
    if match is None:
        raise UnicodeDecodeError(CODEC, b"", 0, 0, "no encoding fits")
    return "utf_8_sig" if match.encoding == "utf_8" else match.encoding


class _Decoder(codecs.IncrementalDecoder):
    def __init__(self, errors: str = "strict") -> None:
        super().__init__(errors)
        self.reset()

    def reset(self) -> None:
        self._is_wide: bool | None = None  # until the file's first bytes are seen
        self._sample = b""
        self._chosen: codecs.IncrementalDecoder | None = None

    def decode(self, input: Any, final: bool = False) -> str:
        if self._chosen:
            return self._chosen.decode(input, final)
        data = self._sample + bytes(input)
        if self._is_wide is None:
            self._is_wide = has_wide_characters(data)
        if data.isascii() and not self._is_wide:
            return data.decode("ascii")
        # A sample that ended in the middle of a character would be valid only as Windows-1252.
        sample = data[: len(data) // 2 * 2] if self._is_wide else data
        if not (final or sample[-2:].isascii() or len(sample) > _LONGEST_SAMPLE):
            self._sample = data
            return ""
        self._chosen = codecs.getincrementaldecoder(_encoding(sample, self._is_wide))()
        return self._chosen.decode(data, final)


def _find_codec(name: str) -> codecs.CodecInfo | None:
    if name != CODEC:
        return None
    utf_8 = codecs.lookup("utf_8")  # for the parts of a codec that reading a stream doesn't use
    return codecs.CodecInfo(
        utf_8.encode,
        utf_8.decode,
        incrementalencoder=utf_8.incrementalencoder,
        incrementaldecoder=_Decoder,
        name=CODEC,
    )


codecs.register(_find_codec)
