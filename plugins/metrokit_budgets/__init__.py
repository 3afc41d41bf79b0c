"""The bundled budgets: each method's own, and the worked examples."""

from pathlib import Path

from metrokit import hookimpl


@hookimpl
def metrokit_budgets() -> dict[str, Path]:
    package = Path(__file__).parent
    in_wheel, in_checkout = package / "files", package.parents[1] / "budgets"
    return {path.stem: path for path in (in_wheel if in_wheel.is_dir() else in_checkout).glob("*.toml")}
