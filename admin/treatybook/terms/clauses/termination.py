"""The end of a treaty, for the business in force as well as for new business."""

from treatybook.terms.base import Day, Terms
from treatybook.terms.keys import Key


class Termination(Terms):
    effective: Day = Key(
        "The first day without cover. Every cession ends that day, with the usual refund, and deaths before it are "
        "still recovered. The last period of each term ends the day before.",
        says="It is terminated from {}.",
    )
