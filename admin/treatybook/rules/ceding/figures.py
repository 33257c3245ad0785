"""The amounts that the allocation works out for a policy. The allocation decides only in what order."""

from treatybook.formulas.figures import Calculation, Figure, Unit

UNLIMITED = 2**60

AT_ISSUE = Calculation(
    Figure("retention", "Retention", Unit.money),
    Figure("kept_on_life", "Kept on earlier policies", Unit.money, optional=True, inline=True),
    Figure("available_retention", "Available retention", Unit.money, "MAX(retention - kept_on_life, 0)", "rule 4"),
    Figure("has_lines", "The limit is in lines", Unit.test),
    Figure("lines", "Lines", Unit.number, inline=True),
    Figure("binding_limit", "Binding limit", Unit.money, optional=True, inline=True),
    Figure(
        "limit",
        "Limit",
        Unit.money,
        "IF(has_lines, MIN(retention * lines, binding_limit), binding_limit)",
        "rule 4",
        optional=True,
    ),
    Figure("ceded_on_life", "What earlier policies use", Unit.money, optional=True, inline=True),
    Figure("capacity", "Capacity", Unit.money, "MAX(limit - ceded_on_life, 0)", "rule 4", optional=True),
)

TAKES = Calculation(
    Figure("face", "Face", Unit.money, inline=True),
    Figure("original_face", "Original face", Unit.money, inline=True),
    Figure("left", "What is left", Unit.money, inline=True),
    Figure("available_retention", "Available retention", Unit.money, inline=True),
    Figure("placed", "The amount placed", Unit.money, inline=True),
    Figure("all_placed", "All that was placed", Unit.money, inline=True),
    Figure("reinsurance_first", "Decreases come off the reinsurance", Unit.test),
    Figure(
        "placed_part", "Its part of all that was placed", Unit.number, "placed / all_placed", optional=True, inline=True
    ),
    Figure("capacity", "Its capacity", Unit.money, optional=True, inline=True),
    Figure(
        "facultative",
        "Takes",
        Unit.money,
        """IF(face < original_face,
              MIN(IF(reinsurance_first,
                     MAX(placed - (original_face - face) * placed_part, 0),
                     placed * face / original_face),
                  left, capacity),
              IF(placed <= MIN(left, capacity), placed, MIN(placed, left, capacity)))""",
        "rule 4",
    ),
    Figure("method", "Method", Unit.text),
    Figure("quota", "The quota", Unit.percent, inline=True),
    Figure("keep", "The company's percentage", Unit.percent, inline=True),
    Figure("own_share", "The company's share", Unit.money, "left * keep", "rule 4"),
    Figure("by_formula", "What its formula gives", Unit.amount),
    Figure("part", "Its part of that", Unit.percent, optional=True, inline=True),
    Figure(
        "wanted",
        "Its part",
        Unit.money,
        """IF(method = "surplus", MAX(left - available_retention, 0),
           IF(method = "quota_share", left * quota,
           IF(method = "first_dollar", left - MIN(own_share, available_retention),
              MAX(MIN(by_formula, left), 0)))) * part""",
    ),
    Figure("still_left", "What those beside it have left", Unit.money, optional=True, inline=True),
    Figure("insured_elsewhere", "Other insurance on the life", Unit.money, inline=True),
    Figure("jumbo_limit", "Jumbo limit", Unit.money, inline=True),
    Figure(
        "first_take", "Its amount at issue, as the life is over the jumbo limit", Unit.money, optional=True, inline=True
    ),
    Figure(
        "bound",
        "Within its limits",
        Unit.money,
        """IF(face + insured_elsewhere > jumbo_limit,
              MIN(wanted, capacity, still_left, first_take),
              MIN(wanted, capacity, still_left))""",
        "rule 4",
        optional=True,
    ),
    Figure("minimum_cession", "Minimum cession", Unit.money, inline=True),
    Figure("automatic", "Takes", Unit.money, "IF(bound >= minimum_cession, bound, 0)", "rule 4", optional=True),
    Figure(
        "weighted_part", "Its part by weight, as the life died before a cession was advised", Unit.money, inline=True
    ),
    Figure("unadvised", "Takes", Unit.money, "MIN(weighted_part, MAX(left - available_retention, 0), capacity)"),
    Figure("before", "What it had", Unit.money, inline=True),
    Figure("taken_back", "What is taken back", Unit.money, inline=True),
    Figure(
        "after",
        "After",
        Unit.money,
        "IF(taken_back = 0 OR before - taken_back >= minimum_cession, before - taken_back, 0)",
    ),
    Figure("own_split", "By its own split", Unit.money, inline=True),
    Figure("difference", "What the original gave up, less that", Unit.money, inline=True),
    Figure(
        "converted",
        "Takes",
        Unit.money,
        "MAX(MIN(own_split + difference * MIN(face / original_face, 1), own_split + left, capacity), 0)",
        "rule 11",
    ),
    Figure("all_ceded", "All that is ceded", Unit.money, inline=True),
    Figure("kept", "Kept", Unit.money, "face - all_ceded", "rule 4"),
)
