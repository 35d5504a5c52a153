"""The console's Jinja templates, their filters, and the function that renders them.

Every value is HTML-escaped, and the Content Security Policy lets a page load nothing from another host. Read
`base.html` first, then `macros.html`. `parts/` holds the fragments that a page loads separately. `labels.py` holds the
text that the console shows for enumerated values. The routes are in `web/console/`, and the scripts in `web/static/`.
"""

import base64
import hashlib
from typing import Any
from urllib.parse import quote, urlencode

from jinja2 import Environment, PackageLoader, StrictUndefined
from starlette.responses import HTMLResponse

from coldkeep.plant.quantity_labels import hours_and_minutes
from coldkeep.web.templates.labels import plain_label

_ENVIRONMENT = Environment(
    loader=PackageLoader("coldkeep.web"),
    autoescape=True,
    undefined=StrictUndefined,
    keep_trailing_newline=True,
    auto_reload=False,
)
# Many readers take a comma for a decimal mark.
_THOUSANDS_SEPARATOR = "\N{NARROW NO-BREAK SPACE}"
_BASE_CSP = "default-src 'none'; img-src data:; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
_PAGE_CSP = f"{_BASE_CSP}; style-src 'self'; script-src 'self'; connect-src 'self'"
# /static/ needs a sign-in, so the sign-in page has its style inline.
_SIGN_IN_STYLE_HASH = hashlib.sha256(_ENVIRONMENT.get_template("sign_in.css").render().encode()).digest()
_SIGN_IN_CSP = f"{_BASE_CSP}; style-src 'sha256-{base64.b64encode(_SIGN_IN_STYLE_HASH).decode()}'"


def figure(value: float | None, decimals: int = 1) -> str:
    """Formats a number for the console. None becomes a dash."""
    return "—" if value is None else typeset(f"{value:z,.{decimals}f}")


def typeset(number: str) -> str:
    """Gives a formatted number the console's thousands separator and a true minus sign."""
    return number.replace(",", _THOUSANDS_SEPARATOR).replace("-", "−")


def _kilograms(value: float | None) -> str:
    return figure(value, 3 if (value or 0) < 1 else 2 if (value or 0) < 10 else 1 if (value or 0) < 1000 else 0)


def _duration(seconds: float) -> str:
    sizes = ((86400, "d"), (3600, "h"), (60, "min"))
    size, unit = next(((size, unit) for size, unit in sizes if seconds >= 2 * size), (1, "s"))
    return f"{max(seconds, 0) / size:.0f} {unit}"


def _link(path: str, **parameters: object) -> str:
    """Builds a URL without its empty parameters. Names go in the query, where "/" and ".." have no special meaning."""
    query = urlencode({key: value for key, value in parameters.items() if value})
    return f"{path}?{query}" if query else path


_ENVIRONMENT.filters.update(
    figure=figure,
    kilograms=_kilograms,
    duration=_duration,
    hours_and_minutes=hours_and_minutes,
    link=_link,
    segment=lambda name: quote(name, safe=""),
    plain_label=plain_label,
)


def render(name: str, /, *, status: int = 200, **values: Any) -> HTMLResponse:
    """Renders a template as a response, with its Content Security Policy."""
    policy = _SIGN_IN_CSP if name == "sign_in.html" else _PAGE_CSP
    return HTMLResponse(_ENVIRONMENT.get_template(name).render(values), status, {"Content-Security-Policy": policy})
