"""`study = "reserve_credit"`: a group's credit for coinsurance, shared among its blocks."""

from decimal import Decimal
from typing import Self

import numpy as np
import pandas as pd
from pydantic import Field, StrictBool, model_validator

from treatybook.core.problems import Refused
from treatybook.studies.findings import Chart, Exhibit, Findings, Floats, Study, check_names
from treatybook.studies.portfolio import Register
from treatybook.terms.base import Code, Conditions, Number, Percent, Signed

METHOD = (
    'After R. Daillak and S. Summers, "Reinsurance Allocation Issue", American Academy of Actuaries, 2017. The '
    "group's minimum reserve is the greater of its net premium reserve and its modeled reserve, and its credit is "
    "the fall in that reserve through coinsurance. The methods differ only in how they share the credit among blocks."
)
AGGREGATE = "(aggregate)"
NO_TREATY = "(none)"


class CreditedBlock(Conditions):
    """Its conditions say which of the register's policies it holds."""

    name: Code
    net_premium_reserve: Number
    modeled_reserve: Signed
    coinsurance_pct: Percent = Decimal(0)
    needs_security: StrictBool = False


class ReserveCreditStudy(Study):
    blocks: tuple[CreditedBlock, ...] = Field(min_length=1)
    from_register: Register | None = Field(None, alias="register")

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        check_names([AGGREGATE, *(block.name for block in self.blocks)])
        return self

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        for block in self.blocks:
            if self.from_register and "coinsurance_pct" in block.model_fields_set:
                raise ValueError(f'block "{block.name}" has coinsurance_pct, which [register] supplies: remove it')
            idle = sorted(block.model_fields_set & Conditions.model_fields.keys())
            if idle and not self.from_register:
                raise ValueError(f'block "{block.name}" has {idle[0]}, which selects policies: add [register]')
        return self


def reserve_credit(study: ReserveCreditStudy, ceded: pd.DataFrame | None = None) -> Findings:
    """`ceded`, from the register, has `block`, `treaty`, `reinsurer`, `face_amount` and `ceded_amount`."""
    names = [block.name for block in study.blocks]
    net_premium = np.array([float(block.net_premium_reserve) for block in study.blocks])
    modeled = np.array([float(block.modeled_reserve) for block in study.blocks])
    kept = np.array([float(1 - block.coinsurance_pct / 100) for block in study.blocks])
    if ceded is not None:
        ceded = ceded.assign(coinsurance_pct=100 * ceded["ceded_amount"] / ceded["face_amount"])
        kept = np.maximum(
            1 - ceded.groupby("block")["coinsurance_pct"].sum().reindex(names, fill_value=0).to_numpy() / 100, 0
        )
        # Shares that make up the whole leave only the floats' dust.
        kept = kept.round(14)
    secured = np.array([block.needs_security for block in study.blocks])

    before = max(net_premium.sum(), modeled.sum())
    after = max((net_premium * kept).sum(), (modeled * kept).sum())
    pre = _shared(before, net_premium, "No block has a net premium reserve")
    post = _shared(after, net_premium * kept, "No block keeps any net premium reserve after coinsurance")
    fall = net_premium * (1 - kept)
    alone = np.maximum(net_premium, modeled) * (1 - kept)
    credits = {
        "section_2c": pre - post,
        "stand_alone": _shared(before - after, alone, "No coinsured block would have a reserve on its own"),
        "npr_credit": _shared(before - after, fall, "No coinsured block has a net premium reserve"),
    }
    for method in ("stand_alone", "npr_credit"):
        fixed = (post + credits[method]) * secured
        rest = _shared(
            before - fixed.sum(), net_premium * ~secured, "No block without security has a net premium reserve"
        )
        credits[f"hybrid_{method}"] = fixed + rest - post
    credits["npr_and_aggregate"] = fall

    rows = [
        (method, name, left + credit, left, credit)
        for method, shares in credits.items()
        for name, left, credit in zip(names, post, shares, strict=True)
    ]
    further = before - after - fall.sum()
    rows.append(("npr_and_aggregate", AGGREGATE, further, 0.0, further))
    figures = ["pre_reserve", "post_reserve", "credit"]
    credit = pd.DataFrame(rows, columns=["method", "block", *figures])
    blocks = pd.DataFrame([dict(block) for block in study.blocks]).drop(columns=list(Conditions.model_fields))
    by_block = {name: [shares[i] for shares in credits.values()] for i, name in enumerate(names[:8])}
    return Findings(
        "Reserve credit by block",
        METHOD,
        {
            "credit": Exhibit("Credit by method and block", credit),
            **({} if ceded is None else _by_treaty(credit, ceded)),
            "blocks": Exhibit("The blocks", blocks.assign(coinsurance_pct=100 * (1 - kept))),
        },
        [
            Chart(
                "bar",
                "Credit of each block" if len(names) <= 8 else "Credit of the first 8 blocks",
                list(credits),
                by_block,
            )
        ],
        [("Minimum reserve before coinsurance", before), ("After coinsurance", after), ("Credit", before - after)],
        notes=[] if secured.any() else ["No block has needs_security = true, so both hybrids equal section_2c."],
    )


def _by_treaty(credit: pd.DataFrame, ceded: pd.DataFrame) -> dict[str, Exhibit]:
    """A block's credit goes to its coinsurers by the amounts ceded. That of a block with none belongs to no treaty."""
    parties = ["treaty", "reinsurer"]
    parts = ceded.assign(part=ceded["ceded_amount"] / ceded.groupby("block")["ceded_amount"].transform("sum"))
    rows = credit.merge(parts, how="left", on="block").fillna({"part": 1.0, **dict.fromkeys(parties, NO_TREATY)})
    rows = rows.assign(credit=rows["credit"] * rows["part"])
    rows = rows[(rows["treaty"] != NO_TREATY) | (rows["credit"].abs() >= 0.005)]
    totals = rows.groupby(["method", *parties], sort=False)["credit"].sum().reset_index()
    return {
        "treaties": Exhibit("Credit by treaty and reinsurer", totals),
        "detail": Exhibit("Credit by block and treaty", rows[["method", "block", *parties, "credit"]], in_report=False),
        "shares": Exhibit("Coinsurance in the register", ceded, {"coinsurance_pct": 4}),
    }


def _shared(amount: float, weights: Floats, fault: str) -> Floats:
    if weights.sum() > 0:
        return np.asarray(amount * weights / weights.sum())
    if abs(amount) < 0.005:
        return np.zeros_like(weights)
    raise Refused(f"{fault}, so {amount:,.2f} cannot be shared out", "Check the blocks' reserves and coinsurance_pct.")
