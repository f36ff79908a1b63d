"""Parts that are asked for in fractions of their stock unit (docs/units.md).

The formulas and the simulator count in whole numbers, so such a part is modelled in subunits:
tenths of a litre, say. Only the sizes of order lines are given in subunits. Prices, lots, limits,
policies and results are in stock units, and each entry point converts on its way in and out.
"""
