"""metrokit plugins"""

from metrokit.cli import terminal
from metrokit.host.registry import KINDS, installed_plugins


def plugins() -> None:
    """List what the installed plugins provide."""
    lines = []
    for kind in KINDS:
        provided = installed_plugins().provided(kind)
        lines.append(f"{kind}:" if provided else f"{kind}: none")
        lines += [f"  {name:24} {entry.package} {entry.version}" for name, entry in provided.items()]
    terminal.show("\n".join(lines) + "\n")
