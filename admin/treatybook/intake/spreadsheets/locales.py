"""The currency of the country that a number format names, where its sign could be that of several."""

from treatybook.intake.values.currencies import meant_by

# With Windows' numbers for each country's locales. The United States is left out, since spreadsheets all over the
# world give a dollar that locale.
_COUNTRIES = {
    "CAD": "CA 1009 C0C",
    "AUD": "AU C09",
    "NZD": "NZ 1409 481",
    "SGD": "SG 4809 1004",
    "HKD": "HK C04 3C09",
    "TWD": "TW 404",
    "JMD": "JM 2009",
    "TTD": "TT 2C09",
    "BZD": "BZ 2809",
    "MXN": "MX 80A",
    "ARS": "AR 2C0A",
    "CLP": "CL 340A",
    "COP": "CO 240A",
    "UYU": "UY 380A",
    "JPY": "JP 411",
    "CNY": "CN 804",
    "SEK": "SE 41D",
    "NOK": "NO 414 814",
    "DKK": "DK 406",
    "ISK": "IS 40F",
}
_CURRENCIES = {locale: currency for currency, locales in _COUNTRIES.items() for locale in locales.split()}


def currency_suggested(sign: str, locale: str) -> str:
    """By such as $ with en-AU, or with 1009. The digits before a number's last four choose a calendar."""
    last = locale.upper().partition(",")[0].rpartition("-")[2]
    currency, meant = _CURRENCIES.get(last[-4:].lstrip("0"), ""), meant_by(sign)
    return currency if currency in meant and len(meant) > 1 else ""
