"""The starter models that `ruinsym example` prints."""

from importlib import resources

from ruinsym._errors import check_keys


def starters() -> dict[str, str]:
    """The text of each starter model, by name. Its first line is a comment that describes it."""
    files = (resources.files("ruinsym._files") / "starter_models").iterdir()
    return {
        file.name.removesuffix(".toml"): file.read_text(encoding="utf-8")
        for file in sorted(files, key=lambda file: file.name.removesuffix(".toml"))
        if file.name.endswith(".toml")
    }


def starter(name: str) -> str:
    texts = starters()
    wanted = name.lower().removesuffix(".toml").replace("_", "-")
    check_keys([wanted], texts, "starter model")
    return texts[wanted]
