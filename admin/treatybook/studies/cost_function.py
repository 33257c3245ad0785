"""`study = "cost_function"`: Segal's cost function, fitted to company-years by seemingly unrelated regression."""

from typing import Any, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from treatybook.core.problems import Refused
from treatybook.studies.findings import Chart, DataStudy, Exhibit, Findings, Positive, check_names
from treatybook.terms.base import Code

METHOD = (
    'After D. Segal, "An Economic Analysis of Life Insurance Company Expenses", 2000, equations 13 to 15. The log of '
    "cost is fitted to the logs of input prices and to the logs of outputs and their squares, together with the "
    "labour and capital shares, which must equal the coefficients of their prices. A marginal cost is the slope of "
    "the fitted function at a group's mean prices and outputs."
)
PRICES = ("labour_price", "capital_price", "materials_price")
SHARES = ("labour_share", "capital_share")


class CostFunctionStudy(DataStudy):
    data: str
    outputs: tuple[Code, ...] = Field(min_length=1)
    zero_output_as: Positive | None = None

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        check_names(["cost", "branch", "intercept", *PRICES, *SHARES, *self.outputs])
        return self


def cost_function(study: CostFunctionStudy, companies: pd.DataFrame) -> Findings:
    """`companies` has cost, the prices, the shares and the outputs, all positive, and may have branch (1 or 0)."""
    two_systems = "branch" in companies and companies["branch"].nunique() > 1
    fit = _fitted(study, companies, two_systems)
    estimates = fit.params.filter(regex="^cost_").rename(lambda name: name.removeprefix("cost_"))
    covariance = fit.cov.to_numpy()[: len(estimates), : len(estimates)]
    coefficients = pd.DataFrame(
        {"term": estimates.index, "estimate": estimates.to_numpy(), "standard_error": np.sqrt(np.diag(covariance))}
    )

    systems = {"all": companies}
    if two_systems:
        systems = {"branch": companies[companies["branch"] == 1], "other": companies[companies["branch"] == 0]}
    lines = []
    for system, members in systems.items():
        deciles = (members["cost"].rank(method="first").astype(int) - 1) * 10 // len(members) + 1
        for decile, group in [("all", members), *members.groupby(deciles)]:
            means = group.mean().to_frame().T
            at_means = _terms(study, means, two_systems).to_numpy()[0]
            cost = float(np.exp(at_means @ estimates.to_numpy()) * means["materials_price"].iloc[0])
            for output in study.outputs:
                size = float(means[output].iloc[0])
                # The terms are quadratic in the log of the output, so a central difference is their exact slope.
                up, down = (_terms(study, means.assign(**{output: size * np.e**k}), two_systems) for k in (1, -1))
                slope = (up - down).to_numpy()[0] / 2
                elasticity, error = slope @ estimates.to_numpy(), np.sqrt(slope @ covariance @ slope)
                lines.append(
                    (system, str(decile), output, len(group), size, cost / size * elasticity, elasticity, error)
                )
    figures = ["marginal_cost", "elasticity", "elasticity_error"]
    rows = pd.DataFrame(lines, columns=["system", "decile", "output", "companies", "mean_output", *figures])
    places = {"marginal_cost": 6, "elasticity": 4, "elasticity_error": 4, "mean_output": 0}
    by_decile = rows[rows["decile"] != "all"].astype({"decile": int})
    charts = [
        Chart(
            "line",
            f"Marginal cost of {output}",
            range(1, 11),
            dict(group.pivot_table("marginal_cost", "decile", "system").reindex(range(1, 11)).items()),  # type: ignore[arg-type]
            "Decile of size, by cost",
        )
        for output, group in by_decile.groupby("output", sort=False)
    ]
    return Findings(
        "Cost function",
        METHOD,
        {
            "marginal_costs": Exhibit("Marginal costs", rows, places, in_report=False),
            "means": Exhibit(
                "Marginal costs at the means", rows[rows["decile"] == "all"].drop(columns="decile"), places
            ),
            "coefficients": Exhibit("Coefficients", coefficients, {"estimate": 5, "standard_error": 5}),
        },
        charts,
        [("Company-years", len(companies)), ("R² of the cost equation", f"{fit.equations['cost'].rsquared:.3f}")],
        [("Data", study.data), *([("Outputs of 0 taken as", study.zero_output_as)] if study.zero_output_as else [])],
    )


def _terms(study: CostFunctionStudy, companies: pd.DataFrame, two_systems: bool) -> pd.DataFrame:
    """The right-hand side of equation 13."""
    terms: dict[str, Any] = {"intercept": np.ones(len(companies))}
    terms |= {price: np.log(companies[price] / companies["materials_price"]) for price in PRICES[:2]}
    logs = {output: np.log(companies[output]) for output in study.outputs}
    logs |= {f"{output}^2": log**2 for output, log in logs.items()}
    others = {f"other*{name}": log * (1 - companies["branch"]) for name, log in logs.items()} if two_systems else {}
    return pd.DataFrame(terms | logs | others)


def _fitted(study: CostFunctionStudy, companies: pd.DataFrame, two_systems: bool) -> Any:
    try:
        from linearmodels.system import SUR
    except ImportError:
        raise Refused(
            "This study needs the statistics extra", 'Install it with: pip install "linearmodels>=6.1"'
        ) from None
    terms = _terms(study, companies, two_systems)
    if len(terms) < 2 * terms.shape[1]:
        raise Refused(
            f"{len(terms)} company-years are too few to fit {terms.shape[1]} coefficients",
            f"Give at least {2 * terms.shape[1]}, or name fewer outputs.",
        )
    for count, name in enumerate(terms.columns, start=1):
        if np.linalg.matrix_rank(terms.iloc[:, :count]) < count:
            raise Refused(
                f'The term "{name}" is constant or follows from the others, so it cannot be fitted',
                "Leave that output out, or add companies in which it varies.",
            )
    if np.linalg.matrix_rank(companies[list(SHARES)].assign(one=1.0)) < 3:
        raise Refused("The labour and capital shares do not vary on their own", "Give each company's real shares.")
    explained = np.log(companies["cost"] / companies["materials_price"])
    equations = {"cost": (explained, terms)} | {share: (companies[share], terms[["intercept"]]) for share in SHARES}
    model = SUR(equations)
    constraints = pd.DataFrame(0.0, index=range(2), columns=model.param_names)
    for row, (price, share) in enumerate(zip(PRICES[:2], SHARES, strict=True)):
        constraints.loc[row, [f"cost_{price}", f"{share}_intercept"]] = [1.0, -1.0]
    model.add_constraints(constraints)
    return model.fit(method="gls", cov_type="unadjusted")
