"""Where the page's files are, and what they may do in a browser."""

from pathlib import Path

STATIC = Path(__file__).with_name("static")


def client_path() -> Path:
    """The JavaScript client. A wheel has it among the page's files; a checkout, in clients/js."""
    packaged = STATIC / "livealloc.js"
    return packaged if packaged.exists() else STATIC.parents[3] / "clients" / "js" / packaged.name


def policy(source: str) -> str:
    """Scripts and styles may come from `source` alone, and no script may turn text into markup."""
    return (
        f"default-src 'none'; script-src {source}; style-src {source}; img-src data:; "
        "base-uri 'none'; form-action 'none'; require-trusted-types-for 'script'; "
        "trusted-types 'none'"
    )
