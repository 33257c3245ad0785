"""Invented companies whose cost function is known. The example's data are `companies(200, seed=1)`."""

import numpy as np
import pandas as pd

OUTPUTS = {"policies": 9.7, "term_thousands": 12.2, "whole_thousands": 12.0}
TRUE = {
    "intercept": -0.5,
    "labour_price": 0.55,
    "capital_price": 0.10,
    "policies": 0.20,
    "term_thousands": 0.06,
    "whole_thousands": 0.12,
    "policies^2": 0.010,
    "term_thousands^2": 0.002,
    "whole_thousands^2": 0.008,
    "other*policies": 0.05,
    "other*term_thousands": -0.03,
    "other*whole_thousands": -0.02,
    "other*policies^2": 0.001,
    "other*term_thousands^2": 0.0,
    "other*whole_thousands^2": -0.001,
}


def true_cost(firms):
    log = TRUE["intercept"] + np.log(firms["materials_price"])
    for price in ("labour_price", "capital_price"):
        log = log + TRUE[price] * np.log(firms[price] / firms["materials_price"])
    for name in OUTPUTS:
        y, other = np.log(firms[name]), 1 - firms["branch"]
        log = log + (TRUE[name] + other * TRUE[f"other*{name}"]) * y
        log = log + (TRUE[f"{name}^2"] + other * TRUE[f"other*{name}^2"]) * y**2
    return np.exp(log)


def companies(count, seed, noise=0.08):
    random = np.random.default_rng(seed)
    size, shock = random.normal(size=(2, count))
    firms = pd.DataFrame({"branch": (random.random(count) < 0.4).astype(int)})
    for name, level in OUTPUTS.items():
        firms[name] = np.exp(level + size + random.normal(0, 0.7, count)).round().astype(int)
    for name, level in {"labour_price": 10.3, "capital_price": 7.3, "materials_price": 4.6}.items():
        firms[name] = np.exp(random.normal(level, 0.3, count)).round(2)
    # The shock is shared between equations, which is what makes the regressions only seem unrelated.
    firms["labour_share"] = (0.55 + 0.03 * shock + random.normal(0, 0.03, count)).round(4)
    firms["capital_share"] = random.normal(0.10, 0.015, count).round(4)
    firms["cost"] = (true_cost(firms) * np.exp(noise * shock)).round().astype(int)
    return firms
