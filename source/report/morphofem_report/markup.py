"""The small parts of a page."""
import base64
import html
import io
from pathlib import Path
from typing import List

from matplotlib.figure import Figure

STYLE = {"font.size": 9, "axes.spines.top": False, "axes.spines.right": False}


def resource(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


def element(tag: str, text: str, kind: str = "") -> str:
    """`text` stays text."""
    attribute = f' class="{kind}"' if kind else ""
    return f"<{tag}{attribute}>{html.escape(text)}</{tag}>"


def image(figure: Figure, description: str, hidden: bool = False, kind: str = "jpeg") -> str:
    data = io.BytesIO()
    figure.savefig(data, format=kind, dpi=100, pil_kwargs={"quality": 88} if kind == "jpeg" else {})
    return (f'<img alt="{html.escape(description)}" {"hidden " if hidden else ""}'
            f'src="data:image/{kind};base64,{base64.b64encode(data.getvalue()).decode()}">')


def whole_page(title: str, parts: List[str]) -> str:
    return ('<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width"><link rel="icon" href="data:,">'
            f"{element('title', f'morphofem: {title}')}<style>{resource('page.css')}</style></head>\n<body>\n"
            + "\n".join([element("h1", title), *parts]) + "\n</body></html>\n")
