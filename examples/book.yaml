# A live book on examples/prices.csv: ten puts sold, and the shares traded against them
extends: garch_put
market: {days_per_year: 252, holidays: [2024-12-25]}
hedge: {cost: 0.0005}
trades:
  - {id: p1, quantity: -10, traded: 2024-11-25, premium: 2.10, claim: {type: put, strike: 95, expiry: 2024-12-27}}
fills: fills.csv
