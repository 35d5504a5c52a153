"""The style sheet of HTML reports, and a Content Security Policy that allows only that sheet and inline images."""

import base64
import hashlib
from importlib.resources import files

STYLE = files(__package__).joinpath("templates", "report.css").read_text("utf-8")
_DIGEST = base64.b64encode(hashlib.sha256(STYLE.encode()).digest()).decode()
POLICY = f"default-src 'none'; style-src 'sha256-{_DIGEST}'; img-src data:; form-action 'none'; base-uri 'none'"
