"""The built-in file formats."""

from metrokit import Reader, Writer, hookimpl


@hookimpl
def metrokit_formats() -> dict[str, Reader | Writer]:
    from metrokit_formats.cggtts import Cggtts
    from metrokit_formats.circular_t import CircularTFormat
    from metrokit_formats.csv import Csv
    from metrokit_formats.html import Html
    from metrokit_formats.images import Image
    from metrokit_formats.itu import Itu
    from metrokit_formats.json import Json
    from metrokit_formats.markdown import Markdown
    from metrokit_formats.text import Text

    return {
        "cggtts": Cggtts(),
        "circular-t": CircularTFormat(),
        "csv": Csv(),
        "html": Html(),
        "markdown": Markdown(),
        **{kind: Image(kind) for kind in ("pdf", "png", "svg")},
        "itu": Itu(),
        "json": Json(),
        "text": Text(),
    }
