"""MkDocs hooks: write the reference of the commands from the Typer app, and link the pages that help texts name."""

import html
import inspect
import re
from enum import EnumType
from typing import Any, get_args, get_type_hints

from myoline_services.cli.main import all_commands

MARK = "<!-- commands -->"
_CODE = re.compile(r"(`[^`]*`|(?<![\w-])--?[a-z][\w-]*)")
_PAGE_OR_TAG = re.compile(r"<pre.*?</pre>|<[^>]*>|docs/([\w/-]+)\.md", re.DOTALL)


def on_page_markdown(markdown: str, **_: Any) -> str:
    if MARK not in markdown:
        return markdown
    return markdown.replace(MARK, "\n".join(_section(name, command) for name, command in all_commands().items()))


def on_page_content(content: str, page: Any, files: Any, **_: Any) -> str:
    def link(match: re.Match[str]) -> str:
        if not match[1]:
            return match[0]
        if (target := files.get_file_from_path(f"{match[1]}.md")) is None:
            raise ValueError(f"A docstring or help text names {match[0]}, which does not exist.")
        return f'<a href="{target.url_relative_to(page.file)}">{match[0]}</a>'

    return _PAGE_OR_TAG.sub(link, content) if page.file.src_uri.startswith("reference/") else content


def _section(name: str, command: Any) -> str:
    text, _, example = inspect.cleandoc(command.help).partition("\n\nExample: ")
    shown = [parameter for parameter in command.params if not parameter.hidden]
    shown.sort(key=lambda parameter: parameter.param_type_name != "argument")
    usage = [_typed(one) if one.required else f"[{_typed(one)}]" for one in shown if _is_in_usage(one)]
    usage += ["[OPTIONS]"] * (len(usage) < len(shown))
    hints = get_type_hints(inspect.unwrap(command.callback))
    rows = [f"| `{_typed(one, every_name=True)}` | {_meaning(one, hints.get(one.name))} |" for one in shown]
    parts = [f"## myoline {name}", _prose(text), f"```text\n{' '.join(['myoline', name, *usage])}\n```"]
    parts += ["\n".join(["| Argument or option | Meaning |", "|---|---|", *rows])] if rows else []
    parts += [_prose(command.epilog)] if command.epilog else []
    return "\n\n".join([*parts, f'```sh title="Example"\n{" ".join(example.split())}\n```\n'])


def _is_in_usage(parameter: Any) -> bool:
    return parameter.required or parameter.param_type_name == "argument"


def _typed(parameter: Any, every_name: bool = False) -> str:
    """As it is written on the command line."""
    value = parameter.metavar or parameter.name.upper()
    if parameter.param_type_name == "argument":
        return value + "..." * (parameter.nargs == -1 and not value.endswith("..."))
    names = ", ".join([*parameter.opts, *parameter.secondary_opts]) if every_name else parameter.opts[0]
    return names if parameter.is_flag else f"{names} {value}"


def _meaning(parameter: Any, hint: Any) -> str:
    sentences, default = [_prose(parameter.help)], parameter.default
    if choices := [one.value for kind in (hint, *get_args(hint)) if isinstance(kind, EnumType) for one in kind]:
        sentences.append(f"One of {', '.join(f'`{choice}`' for choice in choices)}.")
    if parameter.required:
        sentences.append("Required.")
    elif default is not None and default is not False:
        sentences.append(f"Default: `{default:g}`." if isinstance(default, float) else f"Default: `{default}`.")
    if parameter.envvar:
        sentences.append(f"Variable: `{parameter.envvar}`.")
    return " ".join(" ".join(sentences).split())


def _prose(text: str) -> str:
    """Flags become code, and nothing else is taken for markup."""
    parts = _CODE.split(text)
    parts[::2] = [re.sub(r"([*|\[\]])", r"\\\1", html.escape(part, quote=False)) for part in parts[::2]]
    parts[1::2] = [f"`{part.strip('`')}`" for part in parts[1::2]]
    return "".join(parts)
