"""The words that stand for a month."""

from collections.abc import Iterable

# English, German, French, Spanish and Dutch, in full and as their spreadsheets shorten them.
_SPELLINGS = (
    "jan january januar jän jänner janv janvier ene enero januari",
    "feb february februar fév févr février febrero februari",
    "mar march mär märz mrz mars marzo mrt maart",
    "apr april avr avril abr abril",
    "may mai mayo mei",
    "jun june juni juin junio",
    "jul july juli juil juillet julio",
    "aug august août ago agosto augustus",
    "sep sept september septembre septiembre",
    "oct october okt oktober octobre octubre",
    "nov november novembre noviembre",
    "dec december dez dezember déc décembre dic diciembre",
)
# Climate indices name three months by their initials; DJF stands for its middle one, January.
_SEASONS = ("djf", "jfm", "fma", "mam", "amj", "mjj", "jja", "jas", "aso", "son", "ond", "ndj")


def _numbered(months: Iterable[str]) -> dict[str, int]:
    return {word: at for at, words in enumerate(months, start=1) for word in words.split()}


MONTH_NUMBERS, SEASON_MONTHS = _numbered(_SPELLINGS), _numbered(_SEASONS)
MONTH_NAME = f"(?:{'|'.join(sorted(MONTH_NUMBERS, key=len, reverse=True))})"


def month_number(word: str) -> int | None:
    return MONTH_NUMBERS.get(word.lower().removesuffix("."))
