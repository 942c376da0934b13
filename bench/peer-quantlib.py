"""Prices one call with QuantLib's Sobol engine, and prints the value and the seconds.

    peer-quantlib.py call paths steps s0 strike rate yield horizon sigma
    peer-quantlib.py heston paths steps s0 strike rate yield horizon v0 kappa theta xi rho
"""

import sys
import time

import QuantLib as ql


def price(model: str, paths: int, steps: int, numbers: list[float]) -> tuple[float, float]:
    s0, strike, rate, dividend, horizon, *rest = numbers
    today = ql.Date(1, 1, 2020)
    ql.Settings.instance().evaluationDate = today
    # A year of 360 days and a horizon of whole days are exact in each other.
    days = ql.Actual360()
    rates, dividends = (
        ql.YieldTermStructureHandle(ql.FlatForward(today, level, days)) for level in (rate, dividend)
    )
    spot = ql.QuoteHandle(ql.SimpleQuote(s0))
    sizes = {"timeSteps": steps, "requiredSamples": paths}
    if model == "call":
        volatility = ql.BlackConstantVol(today, ql.NullCalendar(), rest[0], days)
        process = ql.BlackScholesMertonProcess(
            spot, dividends, rates, ql.BlackVolTermStructureHandle(volatility)
        )
        engine = ql.MCEuropeanEngine(process, "lowdiscrepancy", **sizes)
    else:
        process = ql.HestonProcess(rates, dividends, spot, *rest)
        engine = ql.MCEuropeanHestonEngine(process, "lowdiscrepancy", **sizes)
    option = ql.VanillaOption(
        ql.PlainVanillaPayoff(ql.Option.Call, strike),
        ql.EuropeanExercise(today + round(360 * horizon)),
    )
    option.setPricingEngine(engine)
    started = time.perf_counter()
    return option.NPV(), time.perf_counter() - started


if __name__ == "__main__":
    print(*price(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]), [float(x) for x in sys.argv[4:]]))
