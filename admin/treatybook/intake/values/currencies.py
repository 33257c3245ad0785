"""The codes, signs and names of currencies, and which currencies each can mean."""

Currencies = frozenset[str]

# Those that are seldom anything else. The rest, such as ALL and TOP, count only where a currency is expected.
_USUAL = """USD EUR GBP CAD AUD NZD CHF JPY CNY HKD SGD INR ZAR SEK NOK DKK PLN CZK BRL MXN KRW TWD THB MYR IDR VND ILS
    AED HUF ISK NGN PKR CLP BMD"""
_OTHERS = """AFN ALL AMD ANG AOA ARS AWG AZN BAM BBD BDT BGN BHD BIF BND BOB BSD BTN BWP BYN BZD CDF COP CRC CUP CVE DJF
    DOP DZD EGP ERN ETB FJD FKP GEL GHS GIP GMD GNF GTQ GYD HNL HRK HTG IQD IRR JMD JOD KES KGS KHR KMF KPW KWD KYD KZT
    LAK LBP LKR LRD LSL LYD MAD MDL MGA MKD MMK MNT MOP MRU MUR MVR MWK MZN NAD NIO NPR OMR PAB PEN PGK PHP PYG QAR RON
    RSD RUB RWF SAR SBD SCR SDG SHP SLE SOS SRD SSP STN SYP SZL TJS TMT TND TOP TRY TTD TZS UAH UGX UYU UZS VES VUV WST
    XAF XCD XOF XPF YER ZMW ZWG"""
_DOLLARS = "USD CAD AUD NZD HKD SGD TWD BBD BMD BND BSD BZD FJD GYD JMD KYD LRD NAD SBD SRD TTD XCD ZWG"
_PESOS = "MXN ARS CLP COP CUP DOP UYU PHP"
_POUNDS = "GBP GIP FKP SHP EGP LBP SYP SDG SSP"
_CROWNS = "SEK NOK DKK ISK"
_RUPEES = "INR PKR LKR NPR MUR SCR"
_FRANCS = "CHF XAF XOF XPF BIF CDF DJF GNF KMF RWF"


def _table(meanings: dict[str, str]) -> dict[str, Currencies]:
    return {word: frozenset(codes.split()) for words, codes in meanings.items() for word in words.split(",")}


# All are in lower case, and as Unicode's compatibility form has them.
_PLAIN = {code.lower(): frozenset([code]) for code in _USUAL.split()} | _table(
    {
        "$": f"{_DOLLARS} {_PESOS} BRL NIO MOP TOP WST CVE",
        "dollars": _DOLLARS,
        "us$,u$,u$s,$us,us dollars,us dollar,u.s. dollars,american dollars,united states dollars": "USD",
        "c$": "CAD NIO",
        "ca$,can$,cdn$,cad$,$ca,$can,$cdn,canadian dollars,canadian dollar": "CAD",
        "a$,au$,aud$,$a,australian dollars,australian dollar": "AUD",
        "nz$,$nz,new zealand dollars,nz dollars": "NZD",
        "hk$,hong kong dollars,hk dollars": "HKD",
        "s$,sg$,singapore dollars": "SGD",
        "nt$,taiwan dollars": "TWD",
        "mx$,mex$,mexican pesos": "MXN",
        "r$,reais": "BRL",
        "j$": "JMD",
        "tt$": "TTD",
        "n$": "NAD",
        "ec$": "XCD",
        "bd$": "BMD",
        "rd$": "DOP",
        "€,euros": "EUR",
        "£,pounds": _POUNDS,
        "pounds sterling,pound sterling,british pounds,gb£": "GBP",
        "¥": "JPY CNY",
        "yen,円,jp¥,japanese yen": "JPY",
        "yuan,renminbi,rmb,cn¥": "CNY",
        "元": "CNY TWD HKD",
        "₹,indian rupees": "INR",
        "rupees": _RUPEES,
        "₩,원,korean won": "KRW",
        "₪,shekels": "ILS",
        "₦,naira": "NGN",
        "₱": "PHP",
        "₺": "TRY",
        "₽,roubles,rubles": "RUB",
        "₴": "UAH",
        "₫": "VND",
        "฿,baht": "THB",
        "zł,zloty,zlotys": "PLN",
        "kč": "CZK",
        "kronor,swedish kronor,skr": "SEK",
        "kroner": "NOK DKK",
        "nkr": "NOK",
        "dkr": "DKK",
        "francs": _FRANCS,
        "swiss francs,franken,sfr": "CHF",
        "pesos": _PESOS,
        "ringgit": "MYR",
        "rupiah": "IDR",
        "forint": "HUF",
        "dirhams": "AED MAD",
    }
)
# A dollar's country may stand on either side of its sign, with or without a space.
_PLAIN |= {
    form.format(country): frozenset([code])
    for code, countries in {
        "USD": "us,u.s.,american",
        "CAD": "cdn,cdn.,cnd,canadian",
        "AUD": "aus,aust,aust.,australian",
        "NZD": "nz",
        "HKD": "hk",
        "SGD": "sg,singapore",
    }.items()
    for country in countries.split(",")
    for form in ("{}$", "{} $", "${}", "$ {}", "{} dollars")
}
_PLAIN |= _table(
    {"can $,can. $,ca $,can dollars,canadian funds,canadian currency,dollars canadiens": "CAD", "au $": "AUD"}
)
_WORDLIKE = {code.lower(): frozenset([code]) for code in _OTHERS.split()} | _table(
    {
        "dollar": _DOLLARS,
        "cdn": "CAD",
        "euro": "EUR",
        "pound": _POUNDS,
        "sterling,stg": "GBP",
        "kr,krona,krone": _CROWNS,
        "fr,franc": _FRANCS,
        "rs,rupee": _RUPEES,
        "r,rand,rands": "ZAR",
        "rm": "MYR",
        "rp": "IDR",
        "ft": "HUF",
        "won": "KRW",
        "nis": "ILS",
        "ksh": "KES",
        "lei": "RON",
        "peso": _PESOS,
    }
)
_NUMBERED = {"840": "usd", "978": "eur", "826": "gbp", "124": "cad", "36": "aud", "392": "jpy", "756": "chf"}


def meant_by(word: str) -> Currencies:
    """Empty if it is no currency's code, sign or name."""
    word = " ".join(word.lower().split()).removesuffix(".")
    return _PLAIN.get(word) or _WORDLIKE.get(word, frozenset())


def is_plainly_currency(word: str) -> bool:
    return word.lower() in _PLAIN


def in_currency_column(text: str) -> Currencies:
    """There a standard's number will do."""
    return meant_by(_NUMBERED.get(text.lstrip("0"), text))
