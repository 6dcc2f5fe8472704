"""Writes claims.csv: five years of made-up claims, 100 a year, lognormal with mu = 0.8 and sigma = 1."""

import datetime
import random
from pathlib import Path

FIRST_DAY, YEARS, RATE = datetime.date(2020, 1, 1), 5, 100

generator = random.Random(2020)
lines = ["Date,Total"]
time = generator.expovariate(RATE)
while time < YEARS:
    day = FIRST_DAY + datetime.timedelta(days=int(365.25 * time))
    lines.append(f"{day},{generator.lognormvariate(0.8, 1):.2f}")
    time += generator.expovariate(RATE)
Path(__file__).with_name("claims.csv").write_text("\n".join(lines) + "\n")
