"""Options from a TOML file. Those on the command line win."""

from typing import Any

import click


def _as_typed(value: Any, option: click.Parameter) -> Any:
    if isinstance(value, dict):
        value = [f"{name}={item}" for name, item in value.items()]
    items = [
        item if isinstance(item, bool) else str(item)
        for item in (value if isinstance(value, list) else [value])
    ]
    if option.multiple:
        return items
    return items[0] if len(items) == 1 else ("," if option.name == "names" else " ").join(map(str, items))


def load_config(ctx: click.Context, _: click.Parameter, path: str | None) -> None:
    """Keys are the long options. They may stand at the top, or in a table named after the command."""
    if path is None or ctx.resilient_parsing:
        return
    import tomllib

    from massest.errors import suggestion

    try:
        with open(path, encoding="utf-8-sig") as file:
            found = tomllib.loads(file.read())
    except (OSError, ValueError, RecursionError) as error:
        raise click.BadParameter(
            f"{path} cannot be read as TOML: {getattr(error, 'strerror', None) or error}"
        ) from None
    commands = getattr(ctx.find_root().command, "commands", {})
    sections = {name: found.pop(name) for name in commands if isinstance(found.get(name), dict)}
    own = {
        p.name: p for p in ctx.command.params if p.name and isinstance(p, click.Option) and p.name != "config"
    }
    anywhere = {
        p.name for command in commands.values() for p in command.params if isinstance(p, click.Option)
    }
    defaults = {}
    for key, value in (found | sections.get(ctx.command.name or "", {})).items():
        name = key.replace("-", "_")
        if name in own:
            defaults[name] = _as_typed(value, own[name])
        elif name not in anywhere or key not in found:
            raise click.BadParameter(f"{path} sets {key!r}, which is no option. {suggestion(name, own)}")
    ctx.default_map = defaults
    ctx.meta["config"] = path
