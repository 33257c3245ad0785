"""`study = "reserve_credit"`: a group's credit for coinsurance, shared among its blocks."""

from decimal import Decimal
from typing import Self

import numpy as np
import pandas as pd
from pydantic import Field, StrictBool, model_validator

from treatybook.problems import Refused
from treatybook.studies.findings import Chart, Exhibit, Findings, Floats, Study, check_names
from treatybook.terms.base import Code, Number, Percent, Signed, Terms

METHOD = (
    'After R. Daillak and S. Summers, "Reinsurance Allocation Issue", American Academy of Actuaries, 2017. The '
    "group's minimum reserve is the greater of its net premium reserve and its modeled reserve, and its credit is "
    "the fall in that reserve through coinsurance. The methods differ only in how they share the credit among blocks."
)
AGGREGATE = "(aggregate)"


class Block(Terms):
    name: Code
    net_premium_reserve: Number
    modeled_reserve: Signed
    coinsurance_pct: Percent = Decimal(0)
    needs_security: StrictBool = False


class ReserveCreditStudy(Study):
    blocks: tuple[Block, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        check_names([AGGREGATE, *(block.name for block in self.blocks)])
        return self


def reserve_credit(study: ReserveCreditStudy) -> Findings:
    names = [block.name for block in study.blocks]
    net_premium = np.array([float(block.net_premium_reserve) for block in study.blocks])
    modeled = np.array([float(block.modeled_reserve) for block in study.blocks])
    kept = np.array([float(1 - block.coinsurance_pct / 100) for block in study.blocks])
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
    blocks = pd.DataFrame([dict(block) for block in study.blocks])
    by_block = {name: [shares[i] for shares in credits.values()] for i, name in enumerate(names[:8])}
    return Findings(
        "Reserve credit by block",
        METHOD,
        {
            "credit": Exhibit("Credit by method and block", pd.DataFrame(rows, columns=["method", "block", *figures])),
            "blocks": Exhibit("The blocks", blocks),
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


def _shared(amount: float, weights: Floats, fault: str) -> Floats:
    if weights.sum() > 0:
        return np.asarray(amount * weights / weights.sum())
    if abs(amount) < 0.005:
        return np.zeros_like(weights)
    raise Refused(f"{fault}, so {amount:,.2f} cannot be shared out", "Check the blocks' reserves and coinsurance_pct.")
