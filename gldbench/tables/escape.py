"""Keeping users' labels plain text. Jinja does the same for HTML, and latex_text for LaTeX."""

import hashlib
import re

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def one_line(text: str) -> str:
    """The text without line breaks, terminal escapes or changes of writing direction."""
    return _UNPRINTABLE.sub(" ", text)


def markdown(text: str) -> str:
    r"""Escape what Markdown would read as markup.

    >>> print(markdown("a|b *c* ks_true _d_"))
    a\|b \*c\* ks_true \_d\_
    """
    markup = r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])|^[#+-]|:(?=//)"
    return re.sub(markup, r"\\\g<0>", one_line(text))


def pandoc(text: str) -> str:
    r"""As `markdown`, and also pandoc's citations, superscripts, attributes, dashes and lists.

    >>> print(pandoc("1. @me x^2^ {a} a--b"))
    1\. \@me x\^2\^ \{a\} a\--b
    """
    escaped = re.sub(r"""[@^{}"']|(?<!\\)-(?=-)|\.(?=\.\.)|^:""", r"\\\g<0>", markdown(text))
    return re.sub(r"^(\(?\w+)([.)] )", r"\1\\\2", escaped)


def spreadsheet(text: str) -> str:
    """Put an apostrophe before what a spreadsheet would run as a formula.

    >>> spreadsheet("=1+1")
    "'=1+1"
    """
    text = one_line(text)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def plot_label(text: str) -> str:
    """Keep matplotlib from reading dollar signs as mathematics."""
    return one_line(text).replace("$", r"\$")


def file_stem(label: str) -> str:
    """A name that stays inside its folder. A digest keeps altered labels apart.

    >>> file_stem("bias-quantile_0.99"), file_stem("../up")
    ('bias-quantile_0.99', 'up-8c722b')
    """
    # Letters, digits and decimal points are kept. 80 characters suit every file system.
    stem = "-".join(re.findall(r"(?:[0-9]\.(?=[0-9])|[A-Za-z0-9_])+", label))[:80]
    if stem == label and stem:
        return stem
    return f"{stem or 'x'}-{hashlib.sha256(label.encode(errors='replace')).hexdigest()[:6]}"
