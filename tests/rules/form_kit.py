"""Signs a made-up contract on a form file that differs from its base in a few keys."""

from rules.kit import CONTRACT


def sign_on(deal, settings, base=CONTRACT, **terms):
    """Sign the terms `base` on a form that has these settings in place of its base's."""
    form = {"name": "made-up", "title": "A made-up form", "based_on": base["form"], **settings}
    return deal.sign(base, form=form, **terms)
