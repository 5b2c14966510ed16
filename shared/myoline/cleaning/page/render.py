"""A page in one piece, with its style and its script inside it."""

import base64
import hashlib
from collections.abc import Sequence
from typing import Any

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined


def render(package: str, template: str, assets: Sequence[str], allowed: str = "", **values: Any) -> str:
    """Files are looked for in `package`, and then in `myoline.cleaning`. The `assets` are joined in their order.

    Only the page's own style and script may run, and it may load nothing but what the directives in `allowed` name.
    """
    loader = ChoiceLoader([PackageLoader(name, ".") for name in (package, "myoline.cleaning")])
    pages = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    style, script = (
        "".join(loader.get_source(pages, name)[0] for name in assets if name.endswith(suffix)).replace("\r\n", "\n")
        for suffix in (".css", ".js")
    )
    policy = f"default-src 'none'; base-uri 'none'; form-action 'none'; {allowed}"
    policy += f"style-src {_hash(style)}; script-src {_hash(script)}"
    return pages.get_template(template).render(style=style, script=script, policy=policy, **values)


def _hash(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
