# The four hedges of Carbonneau and Godin, "Deep Equal Risk Pricing of Financial
# Derivatives with Multiple Hedging Instruments"
extends: option_hedged_put
cells:
  - {name: daily stock, hedge.every: 1, hedge.instruments: [{type: stock}]}
  - {name: monthly stock, hedge.every: 21, hedge.instruments: [{type: stock}]}
  - {name: 1-month options, hedge.every: 21, hedge.instruments: [{type: call, tenor: 21}, {type: put, tenor: 21}]}
  - {name: 3-month options}
