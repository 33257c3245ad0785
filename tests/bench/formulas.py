"""The benchmark's treaties written wholly as formulas, and their closes beside those of the keys."""

import shutil
from statistics import median

from tests.bench.bench import Bench, Measure, Result
from tests.bench.steps import step
from tests.bench.terms import COMPANY, RETENTION
from tests.support import write_files

QUARTERS, MOST = 3, 1.5
_RETENTION = f"""retention = [{{ amount = 'IF(plan IN ("C25", "M20"), 500_000, {RETENTION})' }}]"""
_EXCESS = 'cover.method = "formula"\ncover.cede = "kept - available_retention"'
_QUOTA = 'cover.method = "formula"\ncover.cede = "90% * kept"'
_RATED = 'premium.rated = "rate * (1 + 25% * table_rating)"'
_BANDED = 'TABLE("rates") * BAND(face, 100%, 250_000, 97.5%, 1_000_000, 95%)'
# Each replaces the keyed treaty's cover, premium and allowances.
TERMS = {
    "POOL": f"""{_EXCESS}
cover.when = 'plan IN ("T20", "WL") AND table_rating + FLOOR(flat_extra / 2.5) <= 99'
cover.binding_limit = "IF(table_rating <= 8, 500_000_000, 250_000_000)"
cover.minimum_cession = "5% * retention"
premium.rate = '{_BANDED} * IF(risk_class = "PREF", 72.5%, 1) * IF(policy_year = 1, 50%, 1)'
premium.at_risk = "ceded * MAX(1 - reserve / face, 0)"
{_RATED}
charges = [{{ name = "tax", family = "allowances", amount = "2% * premium" }}]""",
    "SURPLUS": f"""{_EXCESS}
cover.when = 'plan = "T30"'
cover.binding_limit = "100 * retention"
cover.jumbo_limit = "BAND(issue_age, 50_000_000, 81, 10_000_000)"
premium.rate = '{_BANDED}'
premium.at_risk = "MAX(death_benefit - account_value - retained, 0) * ceded / all_ceded"
{_RATED}
charges = [{{ name = "fee", family = "premiums", amount = "25 * ceded / face", due = "year" }}]""",
    "CO": f"""{_QUOTA}
cover.when = 'plan = "C25"'
charges = [{{ name = "expenses", family = "allowances", amount = "premium * IF(policy_year = 1, 90%, 12.5%)" }}]""",
    "MONTHLY": f"""{_QUOTA}
cover.when = 'plan = "M20"'
premium.mode = "monthly"
premium.rate = '{_BANDED}'
premium.at_risk = "ceded - reserve * ceded / face"
{_RATED}""",
}


def write_book(keyed, folder):
    """The same records and tables, under the formulas."""

    def without(path, *keys):
        lines = (keyed / path).read_text().splitlines()
        return "\n".join(line for line in lines if not line.startswith(keys))

    company = f"companies/{COMPANY}.toml"
    files = {company: f"{_RETENTION}\n{without(company, 'retention')}"}
    for name, terms in TERMS.items():
        path = f"treaties/{COMPANY}-{name}.toml"
        files[path] = f"{without(path, 'cover', 'premium', 'allowances')}\n{terms}\n"
    shutil.copytree(keyed, folder, dirs_exist_ok=True)
    return write_files(folder, files)


@step
def formulas_step(bench):
    """close three quarters under treaties written as formulas, each just after the same under the keys, on SQLite"""
    folder = bench.folder / "formulas"
    books = {"keys": bench.data / "book", "formulas": write_book(bench.data / "book", folder / "book")}
    benches, closes = {name: Bench(bench.folder, folder / f"{name}.db", bench.sizes) for name in books}, {}
    for name, one in benches.items():
        one.run("load", books[name])
    for number in range(1, min(QUARTERS, bench.quarters) + 1):
        for name, one in benches.items():
            one.load_news(number)
            closes.setdefault(name, []).append(one.close(number))
    shutil.rmtree(folder)
    ratio = median(written.wall / keyed.wall for keyed, written in zip(*closes.values(), strict=True))
    runs = closes["formulas"]
    wall, cpu = (median(getattr(one, name) for one in runs) for name in ("wall", "cpu"))
    measure = Measure(wall, cpu, max(one.peak for one in runs), runs[-1].lines)
    target = (f"at most {MOST} × the keys", ratio <= MOST)
    yield Result("close under formulas, the median of three", measure, target=target, note=f"{ratio:.2f} ×")
