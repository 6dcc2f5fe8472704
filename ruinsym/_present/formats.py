"""The four output formats."""

from ruinsym._present.records import as_csv, as_json
from ruinsym._present.report import Report
from ruinsym._present.text import as_text


def rendered(report: Report, format_name: str) -> str:
    return {"text": as_text, "json": as_json, "csv": as_csv}[format_name](report)
