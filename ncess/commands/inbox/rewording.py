"""Rewords advice that was written for the prompt, so that it can be followed in an inbox.

The readers of files say which option would settle a doubt, such as "Give --unit kwh". An inbox has
no such options. Each is instead a key in the layout.yaml of the file's folder, apart from --force,
which needs a person at the prompt.
"""

import re
from dataclasses import fields

from ncess.intake.meter.layout import Layout
from ncess.intake.windows import WindowsLayout

# An option that gives one entry of a mapping at a time is named in the singular.
_KEY_BY_OPTION = {
    **{field.name.replace("_", "-"): field.name for field in fields(Layout)},
    **{key: key for key in WindowsLayout.model_fields},
    "channel": "channels",
    "column": "columns",
    "quality": "qualities",
}
# After an option, these words go on with the sentence. Any other word is the option's value.
_PROSE = "and|for|if|name|names|or|says|too|with"
_OPTION = re.compile(rf"(?<!\S)--(?P<name>[a-z-]*[a-z])(?P<before_value> (?!(?:{_PROSE})\b))?")

_IN_THE_LAYOUT = "Settings go in its folder's layout.yaml."
_AT_THE_PROMPT = "That option can be given only at the prompt."


def for_an_inbox(message: str, *, takes_a_layout: bool) -> str:
    """Return a reason or a warning with its options as a layout's keys, and say where they go."""
    options = {match["name"] for match in _OPTION.finditer(message)}
    has_settings = not options.isdisjoint(_KEY_BY_OPTION)
    if "force" in options or (has_settings and not takes_a_layout):
        return f"{message} {_AT_THE_PROMPT}"
    message = message.replace("with --layout", "as the folder's layout.yaml")
    message = message.replace("out --layout", "out the folder's layout.yaml")
    if has_settings:
        return f"{_OPTION.sub(_as_setting, message)} {_IN_THE_LAYOUT}"
    return message


def _as_setting(option: re.Match[str]) -> str:
    """Write an option as a layout's key, ready for its value if one follows."""
    key = _KEY_BY_OPTION.get(option["name"])
    if key is None:
        return option[0]
    return f"{key}: " if option["before_value"] else f"the setting {key}"
